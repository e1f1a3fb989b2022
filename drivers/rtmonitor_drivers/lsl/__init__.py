"""Lab Streaming Layer: ECG streams in, markers out."""
