"""Elevations of the ground: from files, and from there or the autopilot to the processor."""
