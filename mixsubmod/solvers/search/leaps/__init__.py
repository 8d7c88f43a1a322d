"""Furnival and Wilson's leaps and bounds, for a convex quadratic loss."""
