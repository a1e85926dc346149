"""Simulates a model over a grid of settings, on many cores or machines."""
