"""The parts of the reader of current clamp in text."""
