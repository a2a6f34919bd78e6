"""Compile a program once, and remember it."""
