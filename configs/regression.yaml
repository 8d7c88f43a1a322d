# Figure 1: sparse regression under the range penalty
name: regression
figure: 1
problem:
  kind: regression
  n: 100  # the instance whose signals and cost curves are drawn
  penalty: 0.05
solvers:
  - {name: cont-submodular, k: 51}
  # The qp oracle calls cvxpy for every prefix, so its stacks get a thinner sweep.
  - {name: pgd+qp, sweep: {n: [10, 30, 50, 110], seed: [0]}}
  - pgd+fnnqp
  # The optimal support is a prefix, which PGD tries at once. Shuffling the entries takes that luck away.
  - {name: pgd+fnnqp, shuffle: 0, label: "pgd+fnnqp, shuffled", sweep: {seed: [0]}}
  - {name: mnp+qp, sweep: {n: [10, 30, 50, 110], seed: [0]}}
  - mnp+fnnqp
  - auto
stop: {atol: 1e-4, max_iterations: 100, time_limit: 300}
sweep:
  n: {from: 10, to: 110, step: 10}
  seed: [0, 1, 2]
