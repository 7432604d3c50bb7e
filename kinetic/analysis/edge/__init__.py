"""The parts of the threshold search."""
