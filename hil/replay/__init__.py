"""The processor in log time, and the work of `minima replay`."""
