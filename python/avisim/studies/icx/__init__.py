"""The compartmental cells of Gorman et al. (2021)."""
