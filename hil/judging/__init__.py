"""What truly became of a flight, and whether that is what was expected."""
