"""The stored forms of results that live beds and whole-file analysis share."""
