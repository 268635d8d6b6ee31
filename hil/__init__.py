"""The ground side: replay, simulators and benchmarks."""
