"""Single-level and multilevel estimators, at fixed sizes or to a tolerance."""
