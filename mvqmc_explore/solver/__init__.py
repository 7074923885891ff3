"""The compiled particle solver."""
