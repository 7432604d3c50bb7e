sweeps:
  every_key_events: &short
    model: every_key.yaml
    agents: 201
    t_end: 4
    samples: 5
    replicates: 1
    follow_up: false
    bins: [0, 1, 4]
  every_key_nanbu: {<<: *short, method: nanbu, dt: 0.05}
  lanes: {<<: *short, model: side_by_side.yaml, common_random_numbers: true, grid: {beta: [0.3, 0.6]}}
  compartments_events: {<<: *short, model: compartments.yaml}
  compartments_nanbu: {<<: *short, model: compartments.yaml, method: nanbu, dt: 0.05}
  compartments_counts:
    model: compartments.yaml
    method: counts
    points: [{name: village, agents: 200}, {name: city, agents: 1e6, cases: 5000}]
    t_end: 4
    samples: 5
    replicates: 1
    follow_up: false
  sampled:
    model: sis.yaml
    method: counts
    sample: {design: sobol, size: 4, ranges: {beta: {low: 0.1, high: 1, scale: log}}}
    samples: 5
    replicates: 1
    common_random_numbers: true
    follow_up: false
  judged:
    model: sis.yaml
    method: counts
    grid: {beta: [0.1, 0.3, 0.5]}
    samples: 33
    replicates: 2
    threshold: {along: beta, tolerance: 0.01}
