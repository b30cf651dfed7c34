"""Turns the text of a mod file into the equations that the core runs. No code is generated."""
