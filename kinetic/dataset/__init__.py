"""Stored runs to results: the dataset, its tables, and what is missing or unused."""
