"""Latent classes and segments."""

__all__: list[str] = []
