"""The sidebar's choice of points."""
