description: A made-up model that uses every key of a model file.
labels: [S, I, R]
domain: {min: 0, max: 4}
parameters:
  beta: {default: 0.6, min: 0, max: 1, description: transmission}
  gamma: 1/4
  cases: 20
  start: 1.5
derived: {season: 1 + 0.3 * cos(2 * pi * t / 3), waning: gamma / 2}
switch_rate: 2
interaction_rate: 1.5
noise:
  share: {law: beta, a: 2, b: 3, shared: true}
  dose: {law: uniform, low: 0.5, high: 1.5}
  lucky: {law: bernoulli, p: 0.3}
switches:
  - {from: S, to: I, rate: "beta * season * mass(I) * min(mean(I), 2)", state: dose}
  - {from: I, to: R, probability: gamma / (1 + v), state: 0}
  - {from: I, to: I, rate: 0.7, state: 0.9 * v}
  - {from: R, to: S, rate: waning}
  - {from: S, to: R, probability: 0.2, at: {start: start, step: 2}}
  - {from: R, to: S, probability: 0.5, at: [1, 3.5], state: 0.1 * lucky}
interactions:
  - {agent: S, partner: I, probability: beta * v_star / 8, becomes: I, state: v_star / 2}
  - {agent: S, partner: I, probability: 0.1, partner_becomes: R}
  - {agent: I, partner: I, state: share * (v + v_star) / 2, partner_state: (1 - share) * (v + v_star) / 2}
  - {agent: R, partner: any, state: v / 2}
initial:
  I: {count: cases, state: {law: uniform, low: 1, high: 2}}
  R: {mass: 0.1, state: 0.5}
  S: {mass: rest}
observables: {ill: mass(I), spread: variance(I), inequality: gini(), top: "quantile(I, 0.9)"}
burden: mass(I) * mean(I)
