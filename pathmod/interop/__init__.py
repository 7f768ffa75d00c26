"""Models from and to other programs."""
