"""Choose the coordinate to integrate out of a jump or a kink, and measure what that does."""
