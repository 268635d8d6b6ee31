"""The error that a user can mend."""


class InputError(Exception):
    """A bad file, address or option. The command line prints its one line and exits with 2."""
