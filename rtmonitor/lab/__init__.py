"""Scoring, training and the published methods."""
