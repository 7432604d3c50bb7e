# Snakemake loads this profile by itself.

# Every result is written whole and then renamed, so nothing needs a lock or a clean-up: after any
# interruption the same command carries on.
nolock: true
rerun-incomplete: true
# A run that fails should not stop the shards and sweeps that do not.
keep-going: true
# The jobs are few and long, so an optimiser has nothing to add but its start-up.
scheduler: greedy
