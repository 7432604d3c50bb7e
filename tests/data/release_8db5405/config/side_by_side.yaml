description: A made-up model with all the keys that can run side by side, with common random numbers.
labels: [S, I, R]
parameters: {beta: 0.6, gamma: 0.25}
derived: {waning: gamma / 2}
switch_rate: 1
interaction_rate: 1
noise: {dose: {law: uniform, mean: 1, std: 0.1}}
switches:
  - {from: S, to: I, rate: 0.1 * mass(I), state: dose}
  - {from: I, to: R, probability: gamma * exp(-v), state: 0}
  - {from: R, to: S, rate: waning * (t > 1)}
interactions:
  - {agent: S, partner: I, probability: beta * v_star / (1 + v_star), becomes: I, state: dose}
  - {agent: I, partner: any, state: 0.9 * v}
initial: {I: {mass: 0.2, state: 1}, S: {mass: rest}}
burden: mean()
