description: The SIR epidemic as pure label switching, with no states and no meetings.
labels: [susceptible, infected, recovered]
parameters:
  beta: {default: 0.5, min: 0, max: 1, description: transmission}
  gamma: {default: 0.2, min: 0, max: 1, description: probability of recovery}
  lam: {default: 1, min: 0, description: rate of switch attempts}
  infected0: {default: 0.01, min: 0, max: 1, description: share infected at the start}
switch_rate: lam
switches:
  - {from: susceptible, to: infected, probability: "beta * mass(infected)"}
  - {from: infected, to: recovered, probability: gamma}
initial:
  susceptible: {mass: 1 - infected0}
  infected: {mass: infected0}
burden: mass(infected)
