"""Moved to readout/existence.py; goes with its last importer."""

from .readout.existence import check_start

__all__ = ["check_start"]
