"""The one way to draw samples, refit them and count what fails."""
