"""What the user does to running beds: recording, marks, and adding or changing a bed."""
