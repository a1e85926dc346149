"""Rules that go by urgency: a class, a deadline, a bribe or a draw."""
