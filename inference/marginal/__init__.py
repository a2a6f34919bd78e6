"""Laplace's method."""
