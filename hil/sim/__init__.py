"""The built-in simulator. Truth lives here and nowhere on the aircraft side."""
