"""Where results go: the terminal, and the files that a command is asked for."""
