# A signed series, smoothed by second differences
name: second-differences
suite: true
problem: {kind: differences}
solvers:
  - auto
  - {name: miqp, if_installed: pyscipopt}
  - {name: "../../examples/el0ps_solver.py:solve", label: El0ps, if_installed: el0ps}
  - {name: "../../examples/l0bnb_solver.py:solve", label: L0BnB, if_installed: l0bnb}
stop: {atol: 0, rtol: 1e-4, max_iterations: null, time_limit: 5}
sweep:
  n: [200, 30000]
  smoothness: [0.2, 1, 20]
  seed: [0, 1]
