# Seasonal forcing as in Aron and Schwartz (1984), "Seasonality and period-doubling bifurcations in
# an epidemic model", and yearly vaccination as in Shulgin, Stone and Agur (1998), "Pulse
# vaccination strategy in the SIR epidemic model". Time is in days.
description: SEIRS with seasons and a yearly vaccination campaign.
labels: [S, E, I, R]
parameters:
  R0: {default: 2, min: 0, description: basic reproduction number}
  sigma: {default: 1/3, min: 0, description: rate of turning infectious}
  gamma: {default: 1/7, min: 0, description: rate of recovery}
  omega: {default: 1/180, min: 0, description: rate at which immunity wanes}
  amplitude: {default: 0.2, min: 0, max: 1, description: strength of the seasons}
  coverage: {default: 0.3, min: 0, max: 1, description: share that a campaign vaccinates}
  campaign: {default: 300, min: 0, description: day of the first campaign}
  cases0: {default: 20, min: 0, description: cases at the start}
derived:
  beta: R0 * gamma
  season: 1 + amplitude * cos(2 * pi * t / 365)
switches:
  - {from: S, to: E, rate: beta * season * mass(I)}
  - {from: E, to: I, rate: sigma}
  - {from: I, to: R, rate: gamma}
  - {from: R, to: S, rate: omega}
  - {from: S, to: R, probability: coverage, at: {start: campaign, step: 365}}
initial:
  I: {count: cases0}
  S: {mass: rest}
observables:
  incidence: sigma * mass(E)
burden: mass(E) + mass(I)
