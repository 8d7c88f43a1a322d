# A picture of photon counts
name: count-pictures
suite: true
problem: {kind: denoising, misfit: poisson, smoothness: 0.1, penalty: 0.5}
solvers:
  - auto
  - {name: miqp, if_installed: pyscipopt}
  - {name: "../../examples/el0ps_solver.py:solve", label: El0ps, if_installed: el0ps}
  - {name: "../../examples/l0bnb_solver.py:solve", label: L0BnB, if_installed: l0bnb}
stop: {atol: 0, rtol: 1e-4, max_iterations: null, time_limit: 5}
sweep:
  side: [64, 256]
  seed: [0, 1]
