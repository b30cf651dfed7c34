"""Fehrman, Robbins & Meliza (2021)."""
