"""Latent classes and segments."""
