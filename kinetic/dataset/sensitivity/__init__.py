"""Sobol indices of a Saltelli sweep's results."""
