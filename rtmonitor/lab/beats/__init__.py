"""Fitting the beat classifiers."""
