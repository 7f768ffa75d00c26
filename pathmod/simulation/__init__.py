"""Samples from a population, and studies on them."""
