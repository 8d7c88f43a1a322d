# Figure 3: pricing retail products with start-up costs, by lifting
name: pricing
figure: 3
problem:
  kind: pricing  # with no `data`, the bundled model fitted to UCI's Online Retail
  n: 20
solvers:
  - {name: lift+mnp+fnnqp, max_iterations: null}  # its bound is the lifted minimum only once it converges
  - pgd+fnnqp
  - {name: auto, max_iterations: null}  # search until the optimum is proven
stop: {atol: 1e-4, max_iterations: 100, time_limit: 60}
sweep:
  n: [5, 10, 15, 20, 25, 30, 35, 40, 45, 50, 55, 61]
  seed: [0, 1, 2, 3, 4]
