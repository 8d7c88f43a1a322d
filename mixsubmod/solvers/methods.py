"""The methods of `auto`, in the order in which they are tried. To add one, add a file and a row."""

from mixsubmod.model.needs import SUBMODULARITY
from mixsubmod.model.problem import Problem
from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers import concave
from mixsubmod.solvers.banded import rows as banded
from mixsubmod.solvers.dynamic import rows as dynamic
from mixsubmod.solvers.lagrangian import rows as lagrangian
from mixsubmod.solvers.method import Context, Method
from mixsubmod.solvers.pictures import rows as pictures
from mixsubmod.solvers.reductions.components import independent_blocks, split
from mixsubmod.solvers.reductions.driver import solve_reduced
from mixsubmod.solvers.screening import rows as screening
from mixsubmod.solvers.search import rows as search
from mixsubmod.solvers.start import rows as start
from mixsubmod.solvers.submodular import rows as submodular


def _solve_components(problem: Problem, monitor: Monitor, context: Context) -> bool:
    blocks = independent_blocks(problem)
    if blocks is None:
        return False
    solve_reduced(split(problem, blocks, monitor.point), monitor, context.solve)
    return True


COMPONENTS = Method("components", (), _solve_components, on_Q=False, hands_on=True, is_fast=False)

METHODS = (
    concave.ROW,
    *screening.ROWS_BEFORE_DYNAMIC,
    *dynamic.ROWS,
    *pictures.ROWS,
    *banded.ROWS,
    *(row._replace(fast_if=SUBMODULARITY) for row in screening.ROWS),
    COMPONENTS,
    *lagrangian.ROWS,
    *start.ROWS,
    *screening.ROWS_AFTER_COMPONENTS,
    *submodular.ROWS,
    *search.ROWS,
)
