"""The Holter report: its contents, and their layout as one HTML page."""
