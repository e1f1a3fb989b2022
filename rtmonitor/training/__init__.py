"""Fits the default model."""
