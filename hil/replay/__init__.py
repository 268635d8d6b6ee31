"""Logs as inputs, faults laid over them, and what a replay came to."""
