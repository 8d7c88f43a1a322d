"""Screen a field with a squared roughness and a misfit that is not a square, on any graph."""
