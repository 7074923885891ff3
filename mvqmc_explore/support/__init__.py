"""Helpers that know no mathematics: limits, files, display, interruption and compilation."""
