"""Sensors played in real time to a processor in another process, or on another computer."""
