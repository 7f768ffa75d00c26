"""Other estimators for the same model text."""

__all__: list[str] = []
