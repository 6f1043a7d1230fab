"""The error for a mistake that the user can correct."""


class UsageError(ValueError):
    """A bad name, option, file or folder. The command line shows it as one line."""
