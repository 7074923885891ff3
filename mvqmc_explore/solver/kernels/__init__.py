"""The compiled part of the solver. A change to any file here renews the kernel cache."""
