"""A good point and a finite bound for any convex problem, from a few fits."""
