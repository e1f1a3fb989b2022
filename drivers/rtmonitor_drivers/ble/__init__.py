"""Bluetooth Low Energy: the Polar H10 chest strap, through bleak."""
