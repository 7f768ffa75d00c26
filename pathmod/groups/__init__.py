"""Comparisons between known groups."""
