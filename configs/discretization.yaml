# Figure 4: the grid method's error and time against its resolution k
name: discretization
figure: 4
problem:
  kind: regression
  n: 100
  penalty: 0.05
solvers:
  - name: cont-submodular
    sweep:
      k: {from: 50, to: 400, step: 25}
  - mnp+fnnqp
  - auto
stop: {atol: 1e-4, max_iterations: 100, time_limit: 300}
sweep:
  seed: [0, 1, 2]
