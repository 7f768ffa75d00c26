"""Covariance-based structural equation modelling."""
