description: The built-in `death`, with a rate of death that grows with the state.
labels: [living, dead]
parameters:
  beta: {default: 1, min: 0, description: rate of death at a high state}
  epsilon: {default: 0.01, min: 0, max: 1, description: share of the state traded in a meeting}
  kappa: {default: 0.5, min: 0, description: noise in an exchange over its drift}
switch_rate: 1 / epsilon
interaction_rate: 1 / epsilon
noise:
  p: {law: uniform, mean: 1 - epsilon, std: sqrt(kappa * epsilon)}
  q: {law: uniform, mean: epsilon, std: sqrt(kappa * epsilon**3)}
switches:
  - {from: living, to: dead, probability: "epsilon * beta * (1 - exp(-v**2))"}
interactions:
  - {agent: living, partner: living, state: "p * v + q * v_star"}
initial:
  living: {mass: 1, state: {law: inverse_gamma, shape: 1 + 2 / kappa, scale: 2 / kappa}}
burden: mass(living)
