"""Reads a table of shifts: the servers from each time on, or a rota of people."""
