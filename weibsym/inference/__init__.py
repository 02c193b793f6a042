"""Simulation, intervals, tests, studies and comparison."""
