# A sweep for a cluster: snakemake --profile workflow/profiles/slurm --configfile config/cluster.yaml
# `kinetic check config/cluster.yaml` prints what it costs.

sweeps:
  screening_fine:
    model: contagion_load_dependent
    grid:
      alpha: {start: 0.02, stop: 1, step: 0.02}
      beta: {start: 0.05, stop: 1, step: 0.05}
      mu: {start: 0.1, stop: 10, num: 9, scale: log}
      nu1: {start: 0, stop: 0.2, step: 0.025}
    fixed: {baseline: 0.5}
    agents: 1e5
    t_end: 400
    samples: 101
    replicates: 8
    seed: 1
    threshold: {along: alpha, tolerance: 0.0005}

# The work in one job, in minutes of one core. A job gets threads until it lasts about five minutes.
shard_minutes: 40
