description: The living exchange their states and are joined by births, in the quasi-invariant scaling.
labels: [living, unborn]
parameters:
  beta: {default: 0.5, min: 0, description: rate of birth}
  epsilon: {default: 0.01, min: 0, max: 1, description: share of the state traded in a meeting}
  kappa: {default: 0.5, min: 0, description: noise in an exchange over its drift}
  t_stop: {default: 1e30, min: 0, description: time at which births stop}
  living0: {default: 0.2, min: 0, max: 1, description: share living at the start}
  mean0: {default: 1, min: 0, description: mean state at the start}
switch_rate: 1 / epsilon
interaction_rate: 1 / epsilon
# The paper's scaling with theta = 2. Both stay positive while 3 kappa epsilon < (1 - epsilon)^2,
# as for every kappa up to 2.7 at epsilon = 0.1. Beyond that, change both laws to lognormal.
noise:
  p: {law: uniform, mean: 1 - epsilon, std: sqrt(kappa * epsilon)}
  q: {law: uniform, mean: epsilon, std: sqrt(kappa * epsilon**3)}
switches:
  - {from: unborn, to: living, probability: "epsilon * beta if t < t_stop else 0"}
interactions:
  - {agent: living, partner: living, state: "p * v + q * v_star"}
initial:  # the equilibrium of the limit epsilon -> 0
  living:
    mass: living0
    state: {law: inverse_gamma, shape: 1 + 2 / kappa, scale: 2 * mean0 / kappa}
  unborn:
    mass: 1 - living0
    state: {law: inverse_gamma, shape: 1 + 2 / kappa, scale: 2 * mean0 / kappa}
burden: mass(unborn)  # eradication means that everybody is born
