"""Sweeps: config → points → shards → runs on Dask workers → stored runs → dataset.

`config`, `shards` and `study` are read by every Snakemake process, so they import nothing heavier
than NumPy.
"""
