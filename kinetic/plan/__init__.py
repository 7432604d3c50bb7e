"""What to run: config → points → shards.

Every Snakemake process reads this, so it imports nothing heavier than NumPy.
"""
