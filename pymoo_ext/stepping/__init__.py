"""The parts of the base algorithm: its start, its budget, its display and its result."""
