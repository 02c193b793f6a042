"""The figures of speed: `python -m benchmarks.speed`."""
