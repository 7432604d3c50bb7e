"""Stored runs to results: the dataset, its tables, and what is missing or unused."""

# Here, so that `kinetic check` can say it without loading xarray.
NO_REGIMES = "the model has no regimes; a `burden` in its file would give them"
