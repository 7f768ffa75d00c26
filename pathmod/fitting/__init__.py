"""``sempls`` and ``Fit``: names and options around the engine."""
