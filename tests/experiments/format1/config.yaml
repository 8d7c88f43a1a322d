name: trial
figure: 2
problem: {kind: denoising, seed: 0, n: 12, smoothness: 0.8, penalty: 0.05, noise_sd: 0.1}
solvers:
- {name: cont-submodular, k: 5}
- {name: mnp+fnnqp}
stop: {atol: 0.0001, rtol: 1.0e-08, max_iterations: 20, time_limit: 300.0}
sweep:
  n: [6, 12]
