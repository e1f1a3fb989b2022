"""Import paths kept from release 0.1.0."""
