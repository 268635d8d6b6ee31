"""The simulators and their sensors. Truth lives here and nowhere on the aircraft side."""
