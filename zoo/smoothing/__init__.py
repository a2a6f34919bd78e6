"""Smoothing of weights and maturities at age, as a data step before any model."""
