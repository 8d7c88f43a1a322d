name: subset
problem: {kind: subset, seed: 0, n: 1000, rows: 1000, correlation: 0.1, pattern: constant,
  true_columns: 10, snr: 5.0, ridge: 0.08, penalty: 0.024, nonnegative: false}
solvers:
- {name: auto}
- {name: '../examples/el0ps_solver.py:solve', label: El0ps, if_installed: el0ps}
- {name: '../examples/l0bnb_solver.py:solve', label: L0BnB, if_installed: l0bnb}
stop: {atol: 0.0, rtol: 0.0001, max_iterations: null, time_limit: 10.0}
sweep:
  n: [100, 300, 1000, 3000, 10000]
  seed: [0, 1, 2]
# crc32: 2c1e258d
