"""What the kinetic equations predict, in the same shape as the particle results."""
