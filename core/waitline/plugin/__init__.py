"""What a plugin supplies, and the registry that finds it."""
