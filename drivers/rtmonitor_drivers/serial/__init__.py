"""Boards on a serial port: a pure decoder for each protocol, and one way to handle ports."""
