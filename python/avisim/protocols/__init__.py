"""Experiments on CM cells, in any engine."""
