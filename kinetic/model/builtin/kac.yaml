# Kac (1956), "Foundations of kinetic theory". The energy is conserved, and the velocities settle at
# a normal law, for which 84.13% lie below one standard deviation.
description: Kac's gas, in which a collision rotates two velocities by a random angle.
labels: [particles]
domain: {min: -.inf, max: .inf}
parameters:
  temperature: {default: 1, min: 0, description: mean square velocity}
  mu: {default: 1, min: 0, description: rate of collisions}
interaction_rate: mu
noise:
  angle: {law: uniform, low: 0, high: 2 * pi, shared: true}
interactions:
  - agent: particles
    partner: particles
    state: v * cos(angle) - v_star * sin(angle)
    partner_state: v * sin(angle) + v_star * cos(angle)
initial:
  particles: {mass: 1, state: {law: uniform, mean: 0, std: sqrt(temperature)}}
observables:
  energy: variance() + mean()^2
  fast: quantile(0.8413)
