"""Textbook traces and example models, which waitline opens by name."""
