"""Bjoring & Meliza (2018)."""
