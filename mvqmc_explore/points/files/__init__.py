"""Generating vectors as files and as pasted text."""
