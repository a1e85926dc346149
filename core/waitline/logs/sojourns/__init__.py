"""Recovers each job's service from when it came and when it left."""
