"""The two-layer models of Gorman et al. (2021)."""
