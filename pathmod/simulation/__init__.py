"""Samples from a population, and studies on them."""

__all__: list[str] = []
