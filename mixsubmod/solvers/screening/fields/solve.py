"""Solve a field: single entries, then the parabola rule, and then each component that is left."""

import numpy as np

from mixsubmod.model.problem import Problem
from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers.method import Context
from mixsubmod.solvers.screening.fields.bounds import FieldBounds
from mixsubmod.solvers.screening.fields.components import solve_field_components
from mixsubmod.solvers.screening.fields.parabolas import ABOVE, BELOW, apply_parabola_rule
from mixsubmod.solvers.screening.open_entries import open_component_entries
from mixsubmod.solvers.screening.sparse.graph import Graph
from mixsubmod.solvers.screening.sparse.ranges import Workers, workers
from mixsubmod.solvers.screening.sparse.solve import EntryScreening

# The parabola rule is repeated until a round leaves more than this share of the open entries.
_SLOW_PROGRESS = 0.95
# A fit gets up to this many rounds of sweeps to reach this accuracy, in which its gap is far below rtol.
_FIT_ROUNDS, _FIT_ACCURACY = 2000, 1e-11


def solve_field(problem: Problem, monitor: Monitor, context: Context) -> None:
    bounds = FieldBounds(problem, monitor.clock)
    with workers(context.threads, monitor.clock) as threads:
        screening = _FieldScreening(bounds, monitor, context, threads)
        screening.run()
    if monitor.closed:
        monitor.record()
        return
    solve_field_components(bounds, screening.graph, screening.fit, screening.slack, monitor, context)


class _FieldScreening(EntryScreening):
    """After `run`, `fit` is a local optimum, and so the optimum on every decided component."""

    _bounds: FieldBounds
    fit: np.ndarray

    def __init__(self, bounds: FieldBounds, monitor: Monitor, context: Context, threads: Workers) -> None:
        super().__init__(bounds, monitor, context.solve, threads)
        self._solve = context.solve

    @property
    def graph(self) -> Graph:
        return self._graph

    def _apply_rules(self) -> None:
        bounds = self._bounds
        if bounds.entry_costs is None:  # entries share charges, which the other rules do not allow for
            self._runner.slack += bounds.tie_error()
            bounds.narrow()
            return
        self._narrow_single_entries()
        open_before = np.inf
        while 0 < (still_open := int(bounds.undecided.sum())) <= _SLOW_PROGRESS * open_before:
            open_before = still_open
            self._report_before_long_work()
            for side in (BELOW, ABOVE):
                self._apply_parabola_rule(side)

    def _report_before_long_work(self) -> None:
        """After a limit there would be little time for a first point."""
        if not self._reporter.has_reported and self._runner.clock.remaining < np.inf:
            self._reporter.report()

    def _apply_parabola_rule(self, side: float) -> None:
        entries = open_component_entries(self._bounds)
        if not len(entries):
            return
        graph = self._graph
        self._runner.slack += apply_parabola_rule(
            self._bounds, graph, entries, side, self._solve, self._monitor
        )
        graph.stale[entries] = True
        graph.stale_blocks[:] = True
        self._narrow_single_entries()

    def _conclude(self) -> bool:
        graph = self._graph
        self.fit = 0.5 * (graph.low + graph.high)
        try:
            self._reporter.relax(graph, self.fit, _FIT_ROUNDS, _FIT_ACCURACY)
        finally:
            self._reporter.offer(self.fit)
        return not self._bounds.undecided.any()
