"""Budgets through prices: the Lagrangian bound, and the method of `auto` that rests on it."""
