"""Text to a checked expression; from it LaTeX, separated kernels and values."""
