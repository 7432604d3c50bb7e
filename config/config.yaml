# `kinetic check` tests this file and prints its cost.
# The manual's page "Config files" describes the keys.

sweeps:
  # Diagnosis and release at constant rates: the infection dies out or blows up.
  # Holds the paper's Figures 1 and 2.
  constant:
    model: contagion_constant
    grid:
      alpha: {start: 0.05, stop: 0.8, step: 0.05}
      beta: {start: 0.1, stop: 0.7, step: 0.1}
      mu: [1, 3, 10]
      nu1: [0, 0.1, 0.15]
    agents: 10000
    t_end: 200
    samples: 101
    replicates: 4
    seed: 1

  # The paper's load-dependent form: eradication needs nu1 >= nu2 = 0.2, however fast the diagnosis.
  # Holds the paper's Figures 3 to 6.
  load_dependent:
    model: contagion_load_dependent
    grid:
      alpha: {start: 0.1, stop: 1, step: 0.1}
      beta: {start: 0.1, stop: 0.7, step: 0.1}
      mu: [1, 3, 10]
      nu1: [0, 0.1, 0.18, 0.2, 0.25]
    agents: 10000
    t_end: 200
    samples: 101
    replicates: 4
    seed: 1

  # With routine screening, the edge of eradication depends on all four axes.
  screening:
    model: contagion_load_dependent
    grid:
      alpha: {start: 0.05, stop: 1, step: 0.05}
      beta: {start: 0.1, stop: 0.6, step: 0.1}
      mu: [1, 3, 10]
      nu1: [0, 0.1, 0.15]
    fixed: {baseline: 0.5}
    agents: 10000
    t_end: 200
    samples: 101
    replicates: 4
    seed: 1
    common_random_numbers: true
    threshold: {along: alpha, tolerance: 0.002}

paper: {agents: 1e6}
