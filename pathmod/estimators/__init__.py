"""Other estimators for the same model text."""
