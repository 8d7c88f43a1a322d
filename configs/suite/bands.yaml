# A non-negative series, smoothed by differences of order 2 to 4
name: bands
suite: true
problem: {kind: differences, nonnegative: true, smoothness: 0.2}
solvers:
  - auto
  - {name: miqp, if_installed: pyscipopt}
  - {name: "../../examples/el0ps_solver.py:solve", label: El0ps, if_installed: el0ps}
  - {name: "../../examples/l0bnb_solver.py:solve", label: L0BnB, if_installed: l0bnb}
stop: {atol: 0, rtol: 1e-4, max_iterations: null, time_limit: 5}
sweep:
  n: [50, 30000]
  order: [2, 3, 4]
  seed: [0, 1]
