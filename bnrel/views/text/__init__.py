"""Printouts, as plain text and as HTML."""
