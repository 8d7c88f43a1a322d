# One model for eight domains of unequal size, trained against their worst weighting
name: robust
problem:
  kind: multi-domain
  n: 8
  penalty: 0.02  # what the adversary pays for each domain that it weights
  pull: 0.2  # how strongly it is held to the domains' true shares
solvers:
  - auto
stop: {atol: 1e-3, max_iterations: 300, time_limit: 30}
sweep:
  seed: {from: 0, to: 7}
