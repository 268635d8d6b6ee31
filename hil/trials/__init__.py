"""Starts a scenario in whichever simulator it names."""
