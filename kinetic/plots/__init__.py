"""Figures of a sweep. Users reach them through `ds.kinetic` and the workflow."""
