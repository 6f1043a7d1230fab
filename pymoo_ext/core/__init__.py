"""The search space and evaluated points, and the base algorithm that stands on all its parts."""
