"""Measures of how good a point set is."""
