"""The sidebar's choice of a model, and the equation editor."""
