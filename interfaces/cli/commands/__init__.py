"""Onboard subcommands. Each module has a `register(app)`."""
