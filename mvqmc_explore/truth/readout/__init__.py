"""What is read from a solution: means, distribution functions, and whether the means exist."""
