"""The same model on two point sets."""
