"""A model with its data and settings, and the outputs of its fit."""
