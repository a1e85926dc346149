"""The schedulers that serve by rank. Like the engine, they keep to what can be compiled."""
