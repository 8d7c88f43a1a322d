"""What a row of the table of methods declares, and what its method is given."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

from mixsubmod.model.needs import Lack, Requirement, first_lack
from mixsubmod.model.problem import Problem
from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers.reductions.driver import solve_reduced
from mixsubmod.solvers.reductions.quadratic_form import quadratic_form

Run = Callable[[Problem, Monitor, "Context"], bool | None]


class Method(NamedTuple):
    """A row of the table.

    Attributes:
        name: What `result.method` says if it did some of the work.
        needs: What the problem must have. They are tested in this order, so put the cheap ones first.
        run: Reports points and bounds to the monitor. It may return False to pass the problem on to the
            later rows, as when it finds out midway that it cannot finish.
        samples: Small problems that between them reach all its compiled loops.
        on_Q: Whether it gets a quadratic loss as x'Qx + p'x, counted from f(0) and in natural units.
        takes_budget: Whether it keeps to `problem.budget`. Other rows never get a problem that has one.
        hands_on: Whether later rows may get the problem, or a part of it.
        is_fast: Whether it takes polynomial time, and so is worth naming to a user who missed it.
        fast_if: What it needs besides, to finish the problem itself and not leave a part to the search.
    """

    name: str
    needs: tuple[Requirement, ...]
    run: Run
    samples: Callable[[], list[Problem]] = list
    on_Q: bool = True
    takes_budget: bool = False
    hands_on: bool = False
    is_fast: bool = True
    fast_if: tuple[Requirement, ...] = ()

    def lack(self, problem: Problem) -> Lack | None:
        """Why the method does not apply, or None if it does."""
        if problem.budget and not self.takes_budget:
            return Lack("a price on the entries, and not a budget")
        return first_lack(problem, self.needs)


@dataclass(frozen=True)
class Context:
    """The way back to the table, for what a method leaves of a problem.

    Attributes:
        methods: The table.
        threads: The most threads that the user allows, or None for the cores at hand.
        row: The place in the table of the method that is running.
    """

    methods: tuple[Method, ...]
    threads: int | None = None
    row: int = -1

    def solve(self, problem: Problem, monitor: Monitor) -> None:
        """Solve a new problem, such as a component, by the first method that applies."""
        replace(self, row=-1).hand_on(problem, monitor)

    def hand_on(self, problem: Problem, monitor: Monitor, after: str | None = None) -> None:
        """Solve by the first row that applies and does not pass, after the named row or else this one."""
        last = self.row if after is None else [method.name for method in self.methods].index(after)
        for row in range(last + 1, len(self.methods)):
            if self.methods[row].lack(problem) is None and replace(self, row=row)._run(problem, monitor):
                return

    def _run(self, problem: Problem, monitor: Monitor) -> bool:
        method, iterations = self.methods[self.row], monitor.iterations
        was_credited = method.name in monitor.methods
        monitor.credit(method.name)
        if method.on_Q:
            outcome = solve_reduced(
                quadratic_form(problem), monitor, lambda form, inner: method.run(form, inner, self)
            )
        else:
            outcome = method.run(problem, monitor, self)
        if outcome is False and monitor.iterations == iterations and not was_credited:
            monitor.uncredit(method.name)
        return outcome is not False
