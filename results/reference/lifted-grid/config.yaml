name: lifted-grid
figure: 3
problem: {kind: pricing, seed: 0, n: 20, floor: 1.0, ceiling: 1.25}
solvers:
- {name: lift+cont-submodular, k: 51}
- {name: lift+mnp+fnnqp, max_iterations: null}
- {name: auto, max_iterations: null}
stop: {atol: 0.0001, rtol: 1.0e-08, max_iterations: 100, time_limit: 300.0}
sweep:
  n: [10, 20, 30, 40]
  seed: [0, 1]
# crc32: c1aa5acc
