"""Searches for a generating vector."""
