description: Infection without immunity.
labels: [S, I]
parameters: {beta: 0.5, gamma: 0.2}
switches:
  - {from: S, to: I, rate: beta * mass(I)}
  - {from: I, to: S, rate: gamma}
initial: {I: {mass: 0.05}, S: {mass: rest}}
burden: mass(I)
