name: discretization
figure: 4
problem: {kind: regression, seed: 0, n: 100, penalty: 0.05}
solvers:
- name: cont-submodular
  sweep:
    k: {from: 50, to: 400, step: 25}
- {name: mnp+fnnqp}
- {name: auto}
stop: {atol: 0.0001, rtol: 1.0e-08, max_iterations: 100, time_limit: 300.0}
sweep:
  seed: [0, 1, 2]
# crc32: 2245fbf7
