"""The regularisation path."""

from mixsubmod.solvers.path.solve import Path, solve_path

__all__ = ["Path", "solve_path"]
