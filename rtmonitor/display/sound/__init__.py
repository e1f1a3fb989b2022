"""Alarm tones, and playing them."""
