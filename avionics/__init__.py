"""Pure computation: no sockets, files or clocks. Time and budgets are arguments."""
