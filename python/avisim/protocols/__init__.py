"""Experiments on model cells, in any engine."""
