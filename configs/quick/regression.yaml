# A small Figure 1
name: regression
figure: 1
problem: {kind: regression, n: 40}
solvers:
  - {name: cont-submodular, k: 51}
  - {name: pgd+qp, sweep: {n: [10, 20], seed: [0]}}
  - pgd+fnnqp
  - {name: pgd+fnnqp, shuffle: 0, label: "pgd+fnnqp, shuffled", sweep: {seed: [0]}}
  - {name: mnp+qp, sweep: {n: [10, 20], seed: [0]}}
  - mnp+fnnqp
  - auto
sweep:
  n: [10, 20, 30, 40]
  seed: [0, 1]
