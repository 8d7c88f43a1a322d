# A plug-in solver beside the exact one. This config runs the code in lasso.py.
name: lasso
problem: {kind: regression, n: 40}
solvers:
  - name: lasso.py:lasso_refit
    sweep:
      strength: [1, 4, 8]
  - auto
sweep:
  n: [20, 40, 60]
  seed: [0, 1]
