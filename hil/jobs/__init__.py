"""The work of `minima replay`, `minima demo` and the `minima hil` commands."""
