# After Della Marca, Loy and Tosin (2021), "An SIR-like kinetic model tracking individuals' viral
# load". An outbreak grows if R0 = mu p v0 / (gamma + k) is above 1.
description: Infection at meetings, in proportion to the partner's viral load.
labels: [S, I, R]
domain: {min: 0, max: 1}
parameters:
  mu: {default: 2, min: 0, description: rate of meetings}
  p: {default: 0.5, min: 0, max: 1, description: infectiousness of a full load}
  v0: {default: 0.8, min: 0, max: 1, description: load at infection}
  k: {default: 0.2, min: 0, description: rate at which the mean load decays}
  gamma: {default: 1/5, min: 0, description: rate of recovery}
  omega: {default: 0, min: 0, description: rate at which immunity wanes}
  infected0: {default: 0.01, min: 0, max: 1, description: share infected at the start}
interaction_rate: mu
interactions:
  - {agent: S, partner: I, probability: p * v_star, becomes: I, state: v0}
switches:
  - {from: I, to: I, rate: 4 * k, state: 0.75 * v}
  - {from: I, to: R, rate: gamma, state: 0}
  - {from: R, to: S, rate: omega}
initial:
  I: {mass: infected0, state: v0}
  S: {mass: rest}
observables:
  load: mean(I)
burden: mass(I)
