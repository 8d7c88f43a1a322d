"""Minimise a set or lattice function through its prefix values."""
