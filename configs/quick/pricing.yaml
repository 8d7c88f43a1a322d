# A small Figure 3
name: pricing
figure: 3
problem: {kind: pricing, n: 20}
solvers:
  - {name: lift+mnp+fnnqp, max_iterations: null}
  - pgd+fnnqp
  - {name: auto, max_iterations: null}
sweep:
  n: [5, 10, 20, 30]
  seed: [0, 1]
