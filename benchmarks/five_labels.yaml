description: Five stages in a ring, with load-dependent progress and contagion across all of them.
labels: [a, b, c, d, e]
switch_rate: 1
interaction_rate: 1
switches:
  - {from: a, to: b, probability: 0.7 * (1 - exp(-v))}
  - {from: b, to: c, probability: 0.6 * (1 - exp(-v))}
  - {from: c, to: d, probability: 0.5 * (1 - exp(-v))}
  - {from: d, to: e, probability: 0.4 * (1 - exp(-v))}
  - {from: e, to: a, probability: 0.3 * (1 - exp(-v))}
  - {from: a, to: e, probability: 0.2}
  - {from: b, to: a, probability: 0.2}
  - {from: c, to: b, probability: 0.2}
  - {from: d, to: c, probability: 0.2}
  - {from: e, to: d, probability: 0.2}
interactions:
  - {agent: a, partner: a, state: 0.7 * v + 0.3 * v_star}
  - {agent: b, partner: b, state: 0.7 * v + 0.3 * v_star}
  - {agent: c, partner: c, state: 0.7 * v + 0.3 * v_star}
  - {agent: d, partner: d, state: 0.7 * v + 0.3 * v_star}
  - {agent: e, partner: e, state: 0.7 * v + 0.3 * v_star}
  - {agent: a, partner: any, state: 0.9 * v + 0.1 * v_star}
  - {agent: b, partner: any, state: 0.85 * v + 0.15 * v_star}
  - {agent: c, partner: any, state: 0.8 * v + 0.2 * v_star}
  - {agent: d, partner: any, state: 0.75 * v + 0.25 * v_star}
initial:
  a: {mass: 1, state: {law: uniform, low: 0, high: 1}}
