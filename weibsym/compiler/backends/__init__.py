"""Graphs as code that runs."""
