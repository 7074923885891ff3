"""How evenly a point set lies."""
