"""`avisim nrf`."""
