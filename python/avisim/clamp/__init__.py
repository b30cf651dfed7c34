"""Fits a cell to a current-clamp recording."""
