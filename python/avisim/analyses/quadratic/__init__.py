"""A quadratic model of each cell."""
