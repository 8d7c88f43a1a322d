# The grid method on the lift of the pricing problem, which the paper describes but does not draw
name: lifted-grid
figure: 3
problem:
  kind: pricing
  n: 20
  ceiling: 1.25  # without upper bounds the grid would cover [0, 1], which leaves out the best prices
solvers:
  - {name: lift+cont-submodular, k: 51}
  - {name: lift+mnp+fnnqp, max_iterations: null}
  - {name: auto, max_iterations: null}
sweep:
  n: [10, 20, 30, 40]
  seed: [0, 1]
