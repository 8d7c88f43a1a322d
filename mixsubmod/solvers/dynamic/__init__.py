"""Dynamic programs over the pieces of a value function."""
