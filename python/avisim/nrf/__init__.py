"""The network receptive field (NRF)."""
