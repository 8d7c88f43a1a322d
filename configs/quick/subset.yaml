# A small comparison on sparse least squares
name: subset
problem: {kind: subset, rows: 200, true_columns: 5, ridge: 0.08, penalty: 0.024}
solvers:
  - auto
  - {name: "../../examples/l0bnb_solver.py:solve", label: L0BnB, if_installed: l0bnb}
stop: {atol: 0, rtol: 1e-4, max_iterations: null, time_limit: 5}
sweep:
  n: [20, 50, 100]
  seed: [0, 1]
