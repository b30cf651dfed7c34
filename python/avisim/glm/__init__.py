"""Poisson GLMs: a receptive field and a spike history."""
