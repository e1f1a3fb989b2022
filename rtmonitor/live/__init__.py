"""A bed: source -> ring buffer -> monitor -> outputs."""
