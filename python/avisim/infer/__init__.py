"""Infers the cascade from sound to spikes, given the spikes alone."""
