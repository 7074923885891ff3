"""The law of one model, counted and smoothed, on two point sets."""
