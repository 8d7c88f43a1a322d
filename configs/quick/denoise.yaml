# A small Figure 2
name: denoise
figure: 2
problem: {kind: denoising, n: 30}
solvers:
  - {name: cont-submodular, k: 51}
  - {name: pgd+qp, sweep: {n: [10], seed: [0]}}
  - pgd+fnnqp
  - {name: mnp+qp, sweep: {n: [10], seed: [0]}}
  - mnp+fnnqp
  - auto
sweep:
  n: [10, 20, 30]
  seed: [0, 1]
