"""The population dynamics that the model families share, as small pure functions."""
