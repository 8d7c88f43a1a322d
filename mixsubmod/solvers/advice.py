"""Tell a user which fast method came nearest to a problem, and what kept it out."""

from math import inf
from typing import NamedTuple

from mixsubmod.model.needs import Lack
from mixsubmod.model.problem import Problem
from mixsubmod.solvers.method import Method
from mixsubmod.solvers.methods import METHODS


class Nearest(NamedTuple):
    """A fast method, and the first of its needs that the problem lacks. None if it applies."""

    method: str
    lack: Lack | None

    def __str__(self) -> str:
        if self.lack is None:
            return f"The fast method {self.method!r} applies."
        return f"No fast method applies. The nearest, {self.method!r}, needs {self.lack.what}."


def nearest_fast_method(problem: Problem) -> Nearest:
    """The first that applies, or else that with the fewest needs left. Later rows ask less, and win ties."""
    nearest, fewest = None, inf
    for method in METHODS:
        if not method.is_fast or (problem.budget and not method.takes_budget):
            continue
        lack, left = _first_lack_and_needs_left(method, problem)
        if lack is None:
            return Nearest(method.name, None)
        if left <= fewest and not lack.is_about_size:
            nearest, fewest = Nearest(method.name, lack), left
    return nearest or Nearest(METHODS[0].name, METHODS[0].lack(problem))


def _first_lack_and_needs_left(method: Method, problem: Problem) -> tuple[Lack | None, int]:
    needs = method.needs + method.fast_if
    for place, need in enumerate(needs):
        if lack := need(problem):
            return lack, len(needs) - place
    return None, 0
