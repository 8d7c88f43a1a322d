# A heuristic beside the exact solver, under a budget. This config runs the code in hard_thresholding.py.
name: hard-thresholding
problem: {kind: subset, n: 100, rows: 80, true_columns: 5, correlation: 0.5, ridge: 0.05, budget: 5}
solvers:
  - {name: auto, label: Exact}
  - {name: "hard_thresholding.py:iht", label: IHT}
metrics: [f1, estimation_error]
stop: {max_iterations: null, time_limit: 30}
sweep:
  n: [25, 50, 100]
  seed: {from: 0, to: 4}
