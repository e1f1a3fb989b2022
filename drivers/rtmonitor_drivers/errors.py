"""The errors that all three packages raise for a mistake the user can mend."""


class InputError(ValueError):
    """A bad file, device, option or setting. The message names the cause and the remedy."""


class SourceLost(InputError):
    """The device is absent, busy or unplugged. Opening it again may work."""
