"""What the screens look up about a patient: trace, beats, alarms and numbers."""
