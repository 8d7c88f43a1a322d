# A small Figure 4
name: discretization
figure: 4
problem: {kind: regression, n: 40}
solvers:
  - {name: cont-submodular, sweep: {k: [50, 100, 150, 250, 400]}}
  - mnp+fnnqp
  - auto
sweep:
  seed: [0, 1]
