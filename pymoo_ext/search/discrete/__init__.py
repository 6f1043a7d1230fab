"""Searches of the discrete variables."""
