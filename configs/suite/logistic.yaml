# Sparse logistic regression
name: logistic
suite: true
problem: {kind: subset, loss: logistic, pattern: toeplitz, correlation: 0.5, snr: 9, ridge: 10, penalty: 7}
solvers:
  - auto
  - {name: miqp, if_installed: pyscipopt}
  - {name: "../../examples/el0ps_solver.py:solve", label: El0ps, if_installed: el0ps}
  - {name: "../../examples/l0bnb_solver.py:solve", label: L0BnB, if_installed: l0bnb}
stop: {atol: 0, rtol: 1e-4, max_iterations: null, time_limit: 5}
sweep:
  n: [100, 1000, 10000]
  seed: [0, 1]
