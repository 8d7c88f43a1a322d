"""Maximise over parameters θ the optimum of a problem that depends on them."""
