name: budget
problem: {kind: denoising, seed: 0, budget: 12.0, n: 60, smoothness: 0.8, penalty: 0.01,
  noise_sd: 0.1}
solvers:
- {name: auto, max_iterations: 1}
- {name: auto, max_iterations: null}
stop: {atol: 1.0e-06, rtol: 1.0e-08, max_iterations: 100, time_limit: 30.0}
sweep:
  budget: {from: 0, to: 36}
# crc32: e4f99749
