name: denoise
figure: 2
problem: {kind: denoising, seed: 0, n: 100, smoothness: 0.8, penalty: 0.05, noise_sd: 0.1}
solvers:
- {name: cont-submodular, k: 51}
- name: pgd+qp
  sweep:
    n: [10, 30, 50, 110]
    seed: [0]
- {name: pgd+fnnqp}
- name: mnp+qp
  sweep:
    n: [10, 30, 50, 110]
    seed: [0]
- {name: mnp+fnnqp}
- {name: auto}
stop: {atol: 0.0001, rtol: 1.0e-08, max_iterations: 100, time_limit: 300.0}
sweep:
  n: {from: 10, to: 110, step: 10}
  seed: [0, 1, 2]
# crc32: cce45b15
