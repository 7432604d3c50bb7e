# Toscani (2006), "Kinetic models of opinion formation". As g -> 0 the density settles at
# (1 + v)^((1 + m) / kappa - 1) (1 - v)^((1 - m) / kappa - 1), where m is the mean opinion.
description: Opinions on [-1, 1], between compromise and self-thinking.
labels: [agents]
domain: {min: -1, max: 1}
parameters:
  g: {default: 0.05, min: 0, max: 0.5, description: share of the difference given up in a meeting}
  kappa: {default: 0.4, min: 0, description: self-thinking over compromise}
  m: {default: 0.2, min: -1, max: 1, description: mean opinion}
derived:
  compromise: v + g * (v_star - v)
  # The noise has the variance kappa g (1 - v^2), but is narrowed where it would pass an end.
  width: min(sqrt(3 * kappa * g * (1 - v^2)), 1 - abs(compromise))
interaction_rate: 1
noise:
  eta: {law: uniform, low: -1, high: 1}
interactions:
  - {agent: agents, partner: agents, state: compromise + eta * width}
initial:
  agents: {mass: 1, state: {law: uniform, low: m - (1 - abs(m)), high: m + (1 - abs(m))}}
observables:
  mean_opinion: mean()
  polarisation: variance()
