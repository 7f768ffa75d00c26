"""Generalised structured component analysis."""
