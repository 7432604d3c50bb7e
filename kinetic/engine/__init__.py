"""One seeded run of a model: the compiled event kernel, and Algorithm 1 in plain NumPy."""

# Part of every run's key. Raise it whenever a seed gives other numbers than before.
ENGINE_VERSION = 1
