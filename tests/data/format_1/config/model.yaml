description: Contagion with quarantine; diagnosis and release have constant probabilities.
labels: [undiagnosed, quarantined]
parameters:
  alpha: {default: 0.8, min: 0, max: 1, description: probability of diagnosis}
  beta: {default: 0.4, min: 0, max: 1, description: probability of release}
  lam: {default: 1, min: 0, description: rate of switch attempts}
  mu: {default: 1, min: 0, description: rate of meetings}
  nu1: {default: 0, min: 0, max: 1, description: share of its own load that an agent sheds}
  nu2: {default: 0.2, min: 0, max: 1, description: share of the partner's load that an agent takes}
  gamma: {default: 0.3, min: 0, max: 1, description: share of the load cleared in quarantine}
  sigma_eta: {default: 0, min: 0, description: noise in contagion}
  sigma_xi: {default: 0, min: 0, description: noise in recovery}
switch_rate: lam
interaction_rate: mu
noise:
  eta: {law: uniform, mean: 0, std: sigma_eta}
  xi: {law: uniform, mean: 0, std: sigma_xi}
switches:
  - {from: undiagnosed, to: quarantined, probability: alpha}
  - {from: quarantined, to: undiagnosed, probability: beta}
interactions:
  - {agent: undiagnosed, partner: undiagnosed, state: "(1 - nu1 + eta) * v + nu2 * v_star"}
  - {agent: quarantined, partner: any, state: "(1 - gamma + xi) * v"}
initial:
  undiagnosed: {mass: 1, state: {law: uniform, low: 0, high: 1}}
