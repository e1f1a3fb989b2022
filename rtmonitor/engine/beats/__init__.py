"""Beat-by-beat stages: QRS detection, curve lengths, templates, labels."""
