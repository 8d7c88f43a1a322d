name: pricing
figure: 3
problem: {kind: pricing, seed: 0, n: 20, floor: 1.0}
solvers:
- {name: lift+mnp+fnnqp, max_iterations: null}
- {name: pgd+fnnqp}
- {name: auto, max_iterations: null}
stop: {atol: 0.0001, rtol: 1.0e-08, max_iterations: 100, time_limit: 60.0}
sweep:
  n: [5, 10, 15, 20, 25, 30, 35, 40, 45, 50, 55, 61]
  seed: [0, 1, 2, 3, 4]
# crc32: b24c7dd0
