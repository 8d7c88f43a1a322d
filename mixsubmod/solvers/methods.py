"""The methods of `auto`, in the order in which they are tried. To add one, add a file and a row."""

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
    concave.CONCAVE,
    # Series, trees and bands.
    screening.LONG_COUNTS,
    dynamic.FIELD_ON_SERIES,
    dynamic.FIELD_ON_FOREST,
    dynamic.TRIDIAGONAL,
    dynamic.ACYCLIC,
    banded.BANDED,
    # Graphs and dominant matrices. These decide most entries, and hand on the rest.
    pictures.CUTS,
    screening.SPARSE,
    screening.FIELDS,
    screening.DENSE,
    COMPONENTS,
    # Budgets, where a price makes the problem one of the above.
    lagrangian.PRICES,
    lagrangian.PATH_AND_SEARCH,
    # Where the exact methods below would be too large, untrustworthy or late.
    start.LARGE_AND_SPARSE,
    start.NEARLY_SINGULAR,
    start.BEFORE_A_TIME_LIMIT,
    # The paper's method, and the search that takes everything.
    screening.SWEEPS,
    submodular.STACK,
    search.LINEAR_MODELS,
    search.SEARCH,
)
