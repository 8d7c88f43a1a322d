"""One branch and bound, with its bounds and its local search as parts."""
