description: One label and the linear exchange v' = p v + q v*, with random p and q.
labels: [agents]
parameters:
  p_mean: {default: 0.7, min: 0, description: share of its own state that an agent keeps}
  q_mean: {default: 0.3, min: 0, description: share of the partner's state that an agent takes}
  p_std: {default: 0.1, min: 0, description: "noise in p, at most p_mean / sqrt(3)"}
  q_std: {default: 0.05, min: 0, description: "noise in q, at most q_mean / sqrt(3)"}
  mu: {default: 1, min: 0, description: rate of meetings}
interaction_rate: mu
noise:
  p: {law: uniform, mean: p_mean, std: p_std}
  q: {law: uniform, mean: q_mean, std: q_std}
interactions:
  - {agent: agents, partner: agents, state: "p * v + q * v_star"}
initial:
  agents: {mass: 1, state: {law: uniform, low: 0, high: 2}}
