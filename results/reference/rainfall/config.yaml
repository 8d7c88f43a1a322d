name: rainfall
problem: {kind: denoising, seed: 0, smoothness: 0.8, penalty: 5.0, data: ../data/seattle-weather.csv,
  column: precipitation}
solvers:
- {name: auto}
stop: {atol: 0.0, rtol: 1.0e-08, max_iterations: null, time_limit: 300.0}
sweep: {}
# crc32: 5d95825d
