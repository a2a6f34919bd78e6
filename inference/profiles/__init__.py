"""Profiles over variances and over single parameters."""
