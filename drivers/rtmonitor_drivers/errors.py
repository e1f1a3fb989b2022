"""The error that all three packages raise for a mistake the user can mend."""


class InputError(ValueError):
    """A bad file, device, option or setting. The message names the cause and the remedy."""
