name: robust
problem: {kind: multi-domain, seed: 0, n: 8, features: 5, rows: 400, shift: 0.5, noise_sd: 0.3,
  penalty: 0.02, pull: 0.2}
solvers:
- {name: auto}
stop: {atol: 0.001, rtol: 1.0e-08, max_iterations: 300, time_limit: 30.0}
sweep:
  seed: {from: 0, to: 7}
# crc32: 8a25429e
