"""Sizing further tests."""
