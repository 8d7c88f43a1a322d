# A minimiser of your own over the oracle fnnqp, beside the paper's two. This config runs frank_wolfe.py.
name: frank-wolfe
problem: {kind: denoising, n: 60}
solvers:
  - {name: "frank_wolfe.py:frank_wolfe", label: Frank-Wolfe}
  - mnp+fnnqp
  - pgd+fnnqp
panels: [{x: iteration, y: excess}, {x: time, y: excess}]
