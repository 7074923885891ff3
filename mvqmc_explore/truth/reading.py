"""Moved to readout/mean.py; goes with its last importer."""

from .readout.mean import read_mean

__all__ = ["read_mean"]
