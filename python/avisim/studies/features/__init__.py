"""The draft on quadratic features."""
