"""Live inference for the published methods, in NumPy alone."""
