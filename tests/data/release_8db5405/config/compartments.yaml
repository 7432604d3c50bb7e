description: A made-up model with all the keys that need no states.
labels: [S, E, I, R]
parameters: {R0: 3, gamma: 0.5, cases: 20}
derived: {beta: R0 * gamma * (1 + 0.2 * sin(t))}
switch_rate: 2
interaction_rate: 0.5
switches:
  - {from: S, to: E, rate: beta * mass(I)}
  - {from: E, to: I, probability: 0.4}
  - {from: I, to: R, rate: gamma * (2 if mass(I) > 0.2 else 1)}
  - {from: R, to: S, rate: 0.1}
  - {from: S, to: R, probability: 0.1, at: {start: 1, stop: 3, step: 1}}
interactions:
  - {agent: S, partner: I, probability: 0.3, becomes: E}
  - {agent: I, partner: R, probability: 0.2, becomes: R, partner_becomes: S}
initial: {I: {count: cases}, S: {mass: rest}}
observables: {infected: mass(E) + mass(I)}
burden: mass(I)
