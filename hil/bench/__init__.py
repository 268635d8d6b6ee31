"""The work of the `minima hil` commands."""
