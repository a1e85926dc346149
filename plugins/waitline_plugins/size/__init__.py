"""Rules that go by a job's size, known or expected."""
