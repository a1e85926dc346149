"""The built-in disciplines. They use only waitline's public API, as any plugin does."""
