"""The Study view and its parts."""
