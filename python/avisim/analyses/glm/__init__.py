"""A GLM of each cell."""
