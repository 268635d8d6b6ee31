"""The `minima` command."""
