"""Comparisons between known groups."""

__all__: list[str] = []
