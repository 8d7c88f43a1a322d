"""What a method of `auto` is given besides its problem and its monitor."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from mixsubmod.model.problem import Problem
from mixsubmod.runtime.monitor import Monitor


@dataclass(frozen=True)
class Context:
    """`bounds` are the screening bounds of a problem that screening could shrink no further."""

    table: Callable[[Problem, Monitor, "Context"], None]
    threads: int | None = None
    bounds: Any = None

    def solve(self, problem: Problem, monitor: Monitor, bounds: Any = None) -> None:
        """Hand what is left of a problem back to the table. With its `bounds`, it is not screened again."""
        self.table(problem, monitor, replace(self, bounds=bounds))
