"""`avisim compare`."""
