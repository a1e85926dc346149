"""How a long sample becomes an estimate that can be trusted."""
