"""`avisim infer`."""
