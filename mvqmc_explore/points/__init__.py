"""Which points drive the particles."""
