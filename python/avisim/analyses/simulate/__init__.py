"""Sounds drive CM cells."""
