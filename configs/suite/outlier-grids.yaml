# Outliers in a picture
name: outlier-grids
suite: true
problem: {kind: outliers}
solvers:
  - auto
  - {name: miqp, if_installed: pyscipopt}
  - {name: "../../examples/el0ps_solver.py:solve", label: El0ps, if_installed: el0ps}
  - {name: "../../examples/l0bnb_solver.py:solve", label: L0BnB, if_installed: l0bnb}
stop: {atol: 0, rtol: 1e-4, max_iterations: null, time_limit: 5}
sweep:
  side: [8, 20, 128]
  bounded: [false, true]  # the same optimum; miqp needs the bounds
  seed: [0, 1]
