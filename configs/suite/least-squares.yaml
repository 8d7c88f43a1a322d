# Sparse least squares
name: least-squares
suite: true
problem: {kind: subset, rows: 500, correlation: 0.1, ridge: 0.08, penalty: 0.024}
solvers:
  - auto
  - {name: miqp, if_installed: pyscipopt}
  - {name: "../../examples/el0ps_solver.py:solve", label: El0ps, if_installed: el0ps}
  - {name: "../../examples/l0bnb_solver.py:solve", label: L0BnB, if_installed: l0bnb}
stop: {atol: 0, rtol: 1e-4, max_iterations: null, time_limit: 5}
sweep:
  n: [100, 1000, 3000]
  seed: [0, 1]
