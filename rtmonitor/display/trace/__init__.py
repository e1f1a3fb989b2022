"""The ECG on paper: sweeping, still, measured and saved."""
