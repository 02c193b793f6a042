"""Tests of fit, and of several samples."""
