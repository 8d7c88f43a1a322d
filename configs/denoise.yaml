# Figure 2: denoising under the interval penalty
name: denoise
figure: 2
problem:
  kind: denoising
  n: 100  # the instance whose signals and cost curves are drawn
  smoothness: 0.8
  penalty: 0.05
  noise_sd: 0.1
solvers:
  - {name: cont-submodular, k: 51}
  # The qp oracle calls cvxpy for every prefix, so its stacks get a thinner sweep.
  - {name: pgd+qp, sweep: {n: [10, 30, 50, 110], seed: [0]}}
  - pgd+fnnqp
  - {name: mnp+qp, sweep: {n: [10, 30, 50, 110], seed: [0]}}
  - mnp+fnnqp
  - auto
stop: {atol: 1e-4, max_iterations: 100, time_limit: 300}
sweep:
  n: {from: 10, to: 110, step: 10}
  seed: [0, 1, 2]
