"""Measurements of speed and memory. Run them with `benchmarks/run`."""
