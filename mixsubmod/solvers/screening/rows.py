"""The rows of the table of methods for screening, and for the sweep."""

from mixsubmod.model.needs import CONVEX_QUADRATIC, SUBMODULARITY, Need
from mixsubmod.solvers.method import Method
from mixsubmod.solvers.screening import samples
from mixsubmod.solvers.screening.dense import solve_dense
from mixsubmod.solvers.screening.large import large_and_sparse, solve_sparse
from mixsubmod.solvers.screening.sweeps import solve_by_sweeps

_SCREENABLE = (*CONVEX_QUADRATIC, Need.DOMINANT, Need.SUBMODULAR_PENALTY, Need.WELL_CONDITIONED)

ROWS = (
    Method(
        "pruning, components", (*_SCREENABLE, large_and_sparse), solve_sparse, samples.images, hands_on=True
    ),
    Method("pruning", _SCREENABLE, solve_dense, samples.dominant, hands_on=True),
)
ROWS_AFTER_COMPONENTS = (
    Method(
        "mnp+sweep",
        (*CONVEX_QUADRATIC, *SUBMODULARITY, Need.WELL_CONDITIONED),
        lambda problem, monitor, _: solve_by_sweeps(problem, monitor),
        samples.singular,
    ),
)
