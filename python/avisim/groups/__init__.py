"""Compares groups of cells, with their birds as the units of each test."""
