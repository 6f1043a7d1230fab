"""The parts of the base algorithm: its start, its batches, its budget and its display."""
