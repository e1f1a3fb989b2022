"""Compiled inference for the fitted networks."""
