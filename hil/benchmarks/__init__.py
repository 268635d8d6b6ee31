"""Benchmarks, meant to be run on the board too. Each returns its figures by name."""
