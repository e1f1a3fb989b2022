"""The reader's corrections: what they are, their file, and their effect on an analysis."""
