# Total variation under the interval penalty: auto, the paper's method and the perspective relaxation
name: total-variation
problem:
  kind: denoising
  signal: bursts
  n: 100  # the instance in the closing table
  roughness: absolute
  smoothness: 0.3
  penalty: 0.05
  noise_sd: 0.2
solvers:
  - auto
  - {name: mnp+fit, sweep: {n: [25, 50, 100, 200]}}  # it fits every prefix of an order at each step
  - {name: "../examples/perspective.py:relax_and_round", label: Perspective relaxation}
stop: {atol: 0, rtol: 1e-6, max_iterations: null, time_limit: 10}
sweep:
  n: [25, 50, 100, 200, 1000, 5000]
  seed: [0, 1, 2]
panels: [{x: n, y: time}, {x: n, y: gap}, {x: n, y: excess}]
