# The best denoising with at most `budget` nonzero samples
name: budget
problem:
  kind: denoising
  n: 60
  penalty: 0.01
  budget: 12  # the instance in the closing table
solvers:
  - {name: auto, max_iterations: 1}  # the root of the search alone, bounded by the regularisation path
  - {name: auto, max_iterations: null}
stop: {atol: 1e-6, time_limit: 30}
sweep:
  budget: {from: 0, to: 36}
