"""What is known about a problem, and how to ask it for its outputs."""
