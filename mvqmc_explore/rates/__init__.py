"""Measured rates: convergence, the table of levels and cost curves."""
