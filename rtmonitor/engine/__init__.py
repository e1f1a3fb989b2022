"""The causal engine: samples in, findings and alarms out. It needs only NumPy and numba."""
