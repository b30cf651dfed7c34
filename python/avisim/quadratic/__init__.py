"""Quadratic models: the several features that excite or suppress a cell."""
