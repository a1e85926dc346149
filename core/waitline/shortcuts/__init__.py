"""Shorter event loops for the commonest cases. The law `compiled` holds each to the general one.

The general loop pays on every event for what these cases lack. Each loop here writes the same
records, and has the same `advance`.
"""
