"""The interactive page on one run."""
