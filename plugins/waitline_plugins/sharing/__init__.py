"""Rules that divide the servers among jobs."""
