"""Parameter studies and their files."""
