"""Tell a user which fast method came nearest to a problem, and what kept it out."""

from math import inf
from typing import NamedTuple

from mixsubmod.model.needs import SUBMODULARITY, Lack, Need, first_lack
from mixsubmod.model.problem import Problem
from mixsubmod.solvers.method import Method
from mixsubmod.solvers.methods import METHODS

_ALWAYS_TESTABLE = {*SUBMODULARITY, Need.QUADRATIC, Need.SET_PENALTY, Need.ENTRY_COSTS}


class Nearest(NamedTuple):
    """A fast method, and the first of its needs that the problem lacks. None if it applies."""

    method: str
    lack: Lack | None

    def __str__(self) -> str:
        if self.lack is None:
            return f"The fast method {self.method!r} applies."
        return f"No fast method applies. The nearest, {self.method!r}, needs {self.lack.what}."


def nearest_fast_method(problem: Problem) -> Nearest:
    """The first that applies, or else the one that lacks least. Later rows ask less, and win ties."""
    nearest, fewest = None, inf
    for method in METHODS:
        if not method.is_fast:
            continue
        lacks = _lacks(method, problem)
        if not lacks:
            return Nearest(method.name, None)
        if len(lacks) <= fewest and not any(lack.is_irrelevant for lack in lacks):
            nearest, fewest = Nearest(method.name, lacks[0]), len(lacks)
    assert nearest is not None
    return nearest


def _lacks(method: Method, problem: Problem) -> list[Lack]:
    """The first, and those of the shared needs that any problem can be tested for."""
    first = method.lack(problem) or first_lack(problem, method.fast_if)
    if first is None:
        return []
    others = (need(problem) for need in (*method.needs, *method.fast_if) if need in _ALWAYS_TESTABLE)
    return [first, *(lack for lack in others if lack and lack != first)]
