"""The minimisers of set functions, by name."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from mixsubmod.minimizers import mnp, pgd
from mixsubmod.minimizers.functions import SetFunction
from mixsubmod.runtime.monitor import Monitor

Minimize = Callable[[SetFunction, Monitor], None]


class Minimizer(NamedTuple):
    """An `exact` one closes the gap. A `heuristic` takes a function that is not submodular."""

    summary: str
    minimize: Minimize
    exact: bool
    heuristic: Minimize | None = None


MINIMIZERS = {
    "mnp": Minimizer("minimum-norm point", mnp.minimize, True),
    "pgd": Minimizer("projected subgradient", pgd.minimize, False, partial(pgd.minimize, submodular=False)),
}
