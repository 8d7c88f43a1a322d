# Sparse least squares: time to a proof against columns, beside El0ps and L0BnB where they are installed
name: subset
problem:
  kind: subset
  n: 1000  # the instance in the closing table
  rows: 1000
  correlation: 0.1
  true_columns: 10
  snr: 5
  ridge: 0.08
  penalty: 0.024
solvers:
  - auto
  - {name: "../examples/el0ps_solver.py:solve", label: El0ps, if_installed: el0ps}
  - {name: "../examples/l0bnb_solver.py:solve", label: L0BnB, if_installed: l0bnb}
stop: {atol: 0, rtol: 1e-4, max_iterations: null, time_limit: 10}
sweep:
  n: [100, 300, 1000, 3000, 10000]
  seed: [0, 1, 2]
