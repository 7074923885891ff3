"""The whole law of a formula: its distribution function, density and quantiles."""
