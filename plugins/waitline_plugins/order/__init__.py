"""Rules that go by the order of arrival."""
