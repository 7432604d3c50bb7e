sweeps:
  kept:
    model: model.yaml
    grid: {alpha: [0.2, 0.8]}
    agents: 100
    t_end: 10
    samples: 6
    replicates: 2
    seed: 1
    bins: [0, 0.5, 1]
