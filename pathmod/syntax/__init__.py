"""Model text to model, and back."""
