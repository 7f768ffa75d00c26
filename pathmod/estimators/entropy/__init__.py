"""Generalised maximum entropy."""
