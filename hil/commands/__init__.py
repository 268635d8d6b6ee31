"""Ground-side subcommands. Each module has a `register(app)`."""
