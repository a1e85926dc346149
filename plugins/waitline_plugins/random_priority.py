"""The manual's name for `priority.random_priority`."""

from waitline_plugins.priority.random_priority import RandomPriority, given_priority

__all__ = ["RandomPriority", "given_priority"]
