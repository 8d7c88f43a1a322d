"""Box-constrained solves, factor updates and maximum flow."""
