description: The built-in `birth`, with the unborn far from the equilibrium of the living.
labels: [living, unborn]
parameters:
  beta: {default: 0.5, min: 0, description: rate of birth}
  epsilon: {default: 0.01, min: 0, max: 1, description: share of the state traded in a meeting}
  kappa: {default: 0.5, min: 0, description: noise in an exchange over its drift}
  t_stop: {default: 1e30, min: 0, description: time at which births stop}
  living0: {default: 0.2, min: 0, max: 1, description: share living at the start}
switch_rate: 1 / epsilon
interaction_rate: 1 / epsilon
noise:
  p: {law: uniform, mean: 1 - epsilon, std: sqrt(kappa * epsilon)}
  q: {law: uniform, mean: epsilon, std: sqrt(kappa * epsilon**3)}
switches:
  - {from: unborn, to: living, probability: "epsilon * beta if t < t_stop else 0"}
interactions:
  - {agent: living, partner: living, state: "p * v + q * v_star"}
initial:
  living: {mass: living0, state: {law: inverse_gamma, shape: 1 + 2 / kappa, scale: 2 / kappa}}
  unborn: {mass: 1 - living0, state: {law: gamma, shape: 50, scale: 0.04}}
burden: mass(unborn)
