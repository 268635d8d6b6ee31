"""The fixed-rate loop, the assessor process and the recorder."""
