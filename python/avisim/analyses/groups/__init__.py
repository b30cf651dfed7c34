"""`avisim groups`."""
