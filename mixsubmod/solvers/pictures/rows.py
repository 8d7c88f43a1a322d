"""The row of the table of methods for total variation and for `Boundary`."""

import numpy as np

from mixsubmod.model.losses.markov_field import MarkovField
from mixsubmod.model.needs import Lack, Need
from mixsubmod.model.penalties import Cardinality
from mixsubmod.model.problem import Problem
from mixsubmod.solvers.method import Method
from mixsubmod.solvers.pictures.boundary import Boundary
from mixsubmod.solvers.pictures.solve import solve_by_cuts
from mixsubmod.solvers.samples import SIZE, noise


def _cuts_apply(problem: Problem) -> Lack | None:
    if not problem.loss.is_on_graph:
        return Lack("a Denoising or MarkovField loss")
    if problem.penalty.entry_costs(problem.n) is None:
        return None if isinstance(problem.penalty, Boundary) else Lack("Cardinality or Boundary alone")
    field = problem.loss.as_field
    return None if field and field.roughness == "absolute" else Lack("total variation, or Boundary")


def _samples() -> list[Problem]:
    y = 0.3 + noise(SIZE, SIZE)
    return [
        Problem(MarkovField(y, 0.3, "huber", "absolute"), Cardinality(0.1)),
        Problem(MarkovField(y, 1.0), Boundary(0.05, 0.01)),
        Problem(MarkovField(np.abs(y[:2, :3]), 50.0, "huber"), Boundary(0.05, 0.01) + Cardinality(0.01)),
    ]


CUTS = Method("cuts", (Need.SET_PENALTY, _cuts_apply), solve_by_cuts, _samples, on_Q=False)
