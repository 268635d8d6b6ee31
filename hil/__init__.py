"""The ground side: replay, simulators, campaigns, calibration, studies and benchmarks."""
