"""Fits the waveform and AF networks."""
