"""Rules under which jobs or classes take turns."""
