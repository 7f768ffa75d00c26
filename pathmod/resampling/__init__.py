"""Draws, chunks and intervals."""
