"""Bjoring & Meliza (2019)."""
