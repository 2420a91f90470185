"""Saved networks in and out."""
