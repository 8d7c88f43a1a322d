"""The row of the table of methods for the paper's own stack, over whichever oracle takes the loss."""

from mixsubmod.model.needs import SUBMODULARITY, Need, require
from mixsubmod.model.problem import Problem
from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers.method import Context, Method
from mixsubmod.solvers.settings import settings
from mixsubmod.solvers.submodular.stacks import natural_oracle, run_stack

_NAME = "mnp"


def _run_natural_stack(problem: Problem, monitor: Monitor, _: Context) -> bool:
    """False if a search should go on: it pays the oracle's error once, and not once for each element."""
    require(problem, {Need.DENSE}, "auto")
    oracle = natural_oracle(problem)
    monitor.uncredit(_NAME)
    monitor.credit(f"mnp+{oracle}")
    run_stack("mnp", oracle, problem, monitor)
    return monitor.closed or problem.n > settings().proof.searched_after_minimizer


STACK = Method(_NAME, (*SUBMODULARITY, Need.WELL_CONDITIONED), _run_natural_stack)
