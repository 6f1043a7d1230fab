"""Helpers that know nothing of optimisation: option checks, text, plain data."""
