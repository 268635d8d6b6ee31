"""The work of the `minima hil` commands and the demo. `minima bench` is `hil.benchmarks`."""
