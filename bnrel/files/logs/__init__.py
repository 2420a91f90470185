"""Test logs in."""
