description: Ross and Macdonald's malaria, with a cap on its rates that is far too high.
labels: [Sh, Ih, Sv, Iv]
parameters: {m: 1, nets: 0}
derived:
  bite: 0.3 * (1 - nets)
  H: mass(Sh) + mass(Ih)
switches:
  - {from: Sh, to: Ih, rate: "min(bite * 0.3 * mass(Iv) / H, 100)"}
  - {from: Ih, to: Sh, rate: 0.05}
  - {from: Sv, to: Iv, rate: "min(bite * 0.5 * mass(Ih) / H, 100)"}
  - {from: Iv, to: Sv, rate: 0.1}
initial:
  Ih: {mass: 0.01 / (1 + m)}
  Sh: {mass: 0.99 / (1 + m)}
  Sv: {mass: rest}
burden: mass(Ih) / H
