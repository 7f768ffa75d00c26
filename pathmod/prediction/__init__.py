"""Out-of-sample prediction, and where to act."""
