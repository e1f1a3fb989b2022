"""Whole-file analysis, reports and archives."""
