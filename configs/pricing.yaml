# Figure 3: pricing retail products with start-up costs, by lifting
name: pricing
figure: 3
problem:
  kind: pricing  # with no `data`, the bundled model fitted to UCI's Online Retail
  n: 20
solvers:
  - lift+mnp+fnnqp
  - pgd+fnnqp
  - {name: auto, max_iterations: null}  # search until the optimum is proven
stop: {atol: 1e-4, max_iterations: 100, time_limit: 60}
sweep:
  n: {from: 5, to: 61, step: 8}
  seed: [0, 1, 2]
