"""Find the structure of a convex quadratic problem, and run the method for it."""

from mixsubmod.minimizers.monitor import Monitor
from mixsubmod.model.problem import Problem
from mixsubmod.solvers.lift import run_lifted
from mixsubmod.solvers.stacks import run_stack


def solve_convex_quadratic(problem: Problem, monitor: Monitor, threads: int | None = None) -> None:
    (run_lifted if problem.quadratic.positive_coupling else run_stack)("mnp", "sweep", problem, monitor)
