"""The theme, and the widgets that several screens share."""
