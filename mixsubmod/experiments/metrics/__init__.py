"""Measures of an answer beside its cost. They are worked out from the stored x, after the solve."""
