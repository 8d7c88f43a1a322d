# A series of photon counts
name: counts
suite: true
problem: {kind: denoising, signal: bursts, misfit: poisson, smoothness: 0.1, penalty: 0.5, edge_penalty: 0}
solvers:
  - auto
  - {name: miqp, if_installed: pyscipopt}
  - {name: "../../examples/el0ps_solver.py:solve", label: El0ps, if_installed: el0ps}
  - {name: "../../examples/l0bnb_solver.py:solve", label: L0BnB, if_installed: l0bnb}
stop: {atol: 0, rtol: 1e-4, max_iterations: null, time_limit: 5}
sweep:
  n: [1000, 100000]
  roughness: [squared, absolute]
  seed: [0, 1]
