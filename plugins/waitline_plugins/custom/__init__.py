"""Rules that the user writes on the command line."""
