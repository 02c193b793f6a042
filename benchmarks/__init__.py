"""Measurements of speed, robustness and coverage. Each module runs with `python -m`."""
