# Four years of Seattle's daily rainfall, denoised to a proven optimum
name: rainfall
problem:
  kind: denoising
  data: ../data/seattle-weather.csv  # NOAA, public domain
  column: precipitation
  smoothness: 0.8
  penalty: 5.0
solvers:
  - auto
stop: {atol: 0, max_iterations: null}
