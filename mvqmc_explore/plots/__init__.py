"""Pure functions: a result goes in, a HoloViews element comes out."""
