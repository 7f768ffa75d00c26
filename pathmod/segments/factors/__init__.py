"""Finite mixtures of covariance-based models."""
