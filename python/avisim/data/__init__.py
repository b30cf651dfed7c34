"""Plain data, and pure functions of it."""
