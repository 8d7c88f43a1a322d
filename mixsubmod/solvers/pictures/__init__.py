"""Total variation and `Boundary`, on pictures and other graphs, by minimum cuts."""
