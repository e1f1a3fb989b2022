"""The window that offers the sources when no command is given."""
