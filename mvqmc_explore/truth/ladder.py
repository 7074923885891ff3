"""Moved to refinement.py; goes with its last importer."""

from .refinement import Goal, Reading
from .refinement import solve_to_accuracy as climb

__all__ = ["Goal", "Reading", "climb"]
