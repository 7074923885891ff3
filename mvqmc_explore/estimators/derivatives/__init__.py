"""Derivatives in the constants, as differences between runs on the same points."""
