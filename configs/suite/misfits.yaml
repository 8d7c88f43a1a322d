# A series under each misfit and roughness
name: misfits
suite: true
problem: {kind: denoising, signal: bursts, n: 30000, noise_sd: 0.2, smoothness: 0.3, penalty: 0.02}
solvers:
  - auto
  - {name: miqp, if_installed: pyscipopt}
  - {name: "../../examples/el0ps_solver.py:solve", label: El0ps, if_installed: el0ps}
  - {name: "../../examples/l0bnb_solver.py:solve", label: L0BnB, if_installed: l0bnb}
stop: {atol: 0, rtol: 1e-4, max_iterations: null, time_limit: 5}
sweep:
  misfit: [squared, absolute, huber]
  roughness: [squared, absolute]
  seed: [0, 1]
