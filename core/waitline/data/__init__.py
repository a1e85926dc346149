"""Traces, models and results: frozen records that know nothing of scheduling."""
