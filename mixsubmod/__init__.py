"""Proven global optima of f(x) + g(support of x)."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.3.0"

# Names load on first use, so that `mixsubmod --help` imports neither NumPy nor numba.
_HOMES = {
    "Ball": "model.regions",
    "Box": "model.regions",
    "Boundary": "solvers.pictures.boundary",
    "Cardinality": "model.penalties",
    "Concave": "model.penalties.concave",
    "ContinuousBudget": "model.budgets",
    "ConvexLoss": "model.convex_loss",
    "CustomPenalty": "model.penalties",
    "Denoising": "model.losses",
    "Groups": "model.penalties",
    "Huber": "model.losses.huber",
    "Intervals": "model.penalties",
    "LeastSquares": "model.losses",
    "Logistic": "model.losses.logistic",
    "MarkovField": "model.losses.markov_field",
    "MixsubmodError": "model.errors",
    "Poisson": "model.losses.poisson",
    "Problem": "model.problem",
    "Quadratic": "model.losses",
    "Range": "model.penalties",
    "Result": "model.result",
    "SetFunction": "solvers.set_function",
    "Simplex": "model.regions",
    "Status": "model.result",
    "SupportBudget": "model.budgets",
    "Tiers": "model.penalties",
    "advise_prices": "applications.pricing.advise",
    "check": "solvers.check",
    "find_peaks": "applications.peaks.find",
    "minimize_submodular": "solvers.minimize_submodular",
    "select_columns": "applications.selection.select",
    "solve": "solvers.solve",
    "solve_budget": "solvers.budgets.solve",
    "solve_path": "solvers.path",
    "solve_robust": "solvers.robust.solve",
}
__all__ = sorted(_HOMES)

if TYPE_CHECKING:
    from mixsubmod.applications.peaks.find import find_peaks as find_peaks
    from mixsubmod.applications.pricing.advise import advise_prices as advise_prices
    from mixsubmod.applications.selection.select import select_columns as select_columns
    from mixsubmod.model.budgets import ContinuousBudget as ContinuousBudget
    from mixsubmod.model.budgets import SupportBudget as SupportBudget
    from mixsubmod.model.convex_loss import ConvexLoss as ConvexLoss
    from mixsubmod.model.errors import MixsubmodError as MixsubmodError
    from mixsubmod.model.losses import Denoising as Denoising
    from mixsubmod.model.losses import LeastSquares as LeastSquares
    from mixsubmod.model.losses import Quadratic as Quadratic
    from mixsubmod.model.losses.huber import Huber as Huber
    from mixsubmod.model.losses.logistic import Logistic as Logistic
    from mixsubmod.model.losses.markov_field import MarkovField as MarkovField
    from mixsubmod.model.losses.poisson import Poisson as Poisson
    from mixsubmod.model.penalties import Cardinality as Cardinality
    from mixsubmod.model.penalties import CustomPenalty as CustomPenalty
    from mixsubmod.model.penalties import Groups as Groups
    from mixsubmod.model.penalties import Intervals as Intervals
    from mixsubmod.model.penalties import Range as Range
    from mixsubmod.model.penalties import Tiers as Tiers
    from mixsubmod.model.penalties.concave import Concave as Concave
    from mixsubmod.model.problem import Problem as Problem
    from mixsubmod.model.regions import Ball as Ball
    from mixsubmod.model.regions import Box as Box
    from mixsubmod.model.regions import Simplex as Simplex
    from mixsubmod.model.result import Result as Result
    from mixsubmod.model.result import Status as Status
    from mixsubmod.solvers.budgets.solve import solve_budget as solve_budget
    from mixsubmod.solvers.check import check as check
    from mixsubmod.solvers.minimize_submodular import minimize_submodular as minimize_submodular
    from mixsubmod.solvers.path import solve_path as solve_path
    from mixsubmod.solvers.pictures.boundary import Boundary as Boundary
    from mixsubmod.solvers.robust.solve import solve_robust as solve_robust
    from mixsubmod.solvers.set_function import SetFunction as SetFunction
    from mixsubmod.solvers.solve import solve as solve


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'mixsubmod' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"mixsubmod.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
