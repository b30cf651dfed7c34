"""`avisim fit`."""
