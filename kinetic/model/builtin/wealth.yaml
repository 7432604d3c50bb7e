# Chakraborti and Chakrabarti (2000), "Statistical mechanics of money: how saving propensity affects
# its distribution". The variance settles at (1 - saving) / (1 + 2 saving). With no saving it is the
# model of Dragulescu and Yakovenko (2000), whose law is exponential.
description: Two agents save a share of their wealth, and split the rest at random.
labels: [agents]
parameters:
  saving: {default: 0.5, min: 0, max: 1, description: share of its wealth that an agent keeps}
derived:
  stake: (1 - saving) * (v + v_star)
interaction_rate: 1
noise:
  share: {law: uniform, low: 0, high: 1, shared: true}
interactions:
  - agent: agents
    partner: agents
    state: saving * v + share * stake
    partner_state: saving * v_star + (1 - share) * stake
initial:
  agents: {mass: 1, state: 1}
observables:
  gini: gini()
  variance: variance()
