"""Running an algorithm on expensive evaluations: on many workers, and on from earlier work."""
