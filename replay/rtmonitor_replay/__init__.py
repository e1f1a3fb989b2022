"""Recordings as signal sources: readers, a paced player, a simulated patient, emulators."""
