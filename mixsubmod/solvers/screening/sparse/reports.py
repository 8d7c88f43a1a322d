"""Give the monitor a good point and a true bound, at any stage of the screening."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property

import numpy as np

from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers.screening.sparse import relaxation
from mixsubmod.solvers.screening.sparse.decomposition import Decomposition, Solve
from mixsubmod.solvers.screening.sparse.directions import split_into_directions
from mixsubmod.solvers.screening.sparse.graph import BLOCK, Graph
from mixsubmod.solvers.screening.sparse.ranges import Range
from mixsubmod.solvers.screening.sparse.runner import Runner
from mixsubmod.solvers.settings import settings

# A round is this many sweeps of coordinate descent, in one compiled call.
_SWEEPS_IN_A_ROUND = 7
# Over-relaxed sweeps need about the root of the stiffness in number. A rough solve gets this many rounds
# for each unit of that root, up to this stiffness.
_ROUNDS_PER_ROOT, _STIFFEST_SOLVED = 0.6, 400
# Sweeps are stretched as for this stiffness at most, since a stretch near 2 converges slowly.
_STIFFEST_STRETCHED = 1e3
# A rough solve ends once it is estimated to be this near its limit.
_ROUGH = 1e-3
# The stages from the relaxation to the cost itself.
_STAGES = 8
# This share of the tolerance, and of the default one, is left for the sums by which the bound is checked.
_SPARE_TOLERANCE, _DEFAULT_RTOL = 0.01, 1e-8
# Beyond this stiffness, the margins that rows and columns share are mostly rounding.
_STIFFEST_DECOMPOSED = 1e6

_log = logging.getLogger("mixsubmod.screening")


class Reporter:
    def __init__(self, runner: Runner, monitor: Monitor, solve: Solve) -> None:
        self._runner = runner
        self._graph = runner.graph
        self._monitor = monitor
        self._solve = solve
        self._rounds = 1 + int(_ROUNDS_PER_ROOT * min(runner.stiffness, _STIFFEST_SOLVED) ** 0.5)
        self._accuracy = _ROUGH / runner.stiffness
        self._relaxed: np.ndarray | None = None  # the relaxation's latest solution

    @property
    def has_reported(self) -> bool:
        return self._relaxed is not None

    def relax(
        self, graph: Graph, x: np.ndarray, rounds: int, accuracy: float, stretched: bool = True
    ) -> bool:
        """Coordinate descent on x. Returns whether the moves fell to `accuracy` within this many rounds."""
        # The best over-relaxation for a grid, from the rate of Jacobi's method.
        rate = 1.0 - 1.0 / min(self._runner.stiffness, _STIFFEST_STRETCHED) if stretched else 0.0
        stretch = 2.0 / (1.0 + np.sqrt(1.0 - rate**2))

        def task(part: Range) -> tuple[float, float]:
            first, last = part.widened(part.reach // (2 * BLOCK) * BLOCK)
            moving = np.empty(last - first + 1, np.uint64)
            return relaxation.relax(graph, first, last, x, _SWEEPS_IN_A_ROUND, stretch, moving)

        for _ in range(rounds):
            move, size = np.sum(self._runner.each(task), axis=0)
            if move <= accuracy**2 * size:
                return True
        return False

    def offer(self, x: np.ndarray) -> None:
        """Offer a point between the screening bounds, and the bound that its tangent gives."""
        monitor = self._monitor
        parts = self._runner.each(
            lambda part: relaxation.assess(self._graph, part.first, part.last, x), limited=False
        )
        found = relaxation.Assessment(*np.sum(parts, axis=0))
        monitor.see_loss(found.loss)
        monitor.offer(found.loss + found.charges, x, found.rounding)
        spare = _SPARE_TOLERANCE * min(monitor.tolerance_at(monitor.scale), _DEFAULT_RTOL * monitor.scale)
        monitor.raise_bound(found.bound - self._runner.slack - found.rounding - spare)

    def report(self) -> None:
        """Solve the relaxation for a bound, and find points from it. A limit cuts this short."""
        graph, bounds = self._graph, self._runner.bounds
        rounds = self._rounds
        if self._relaxed is None:
            self._relaxed = bounds.farther_ends()
            self.offer(self._relaxed)
            rounds *= 2
        _log.info("%s entries open", f"{np.count_nonzero(bounds.undecided):,}")
        self._relaxed = np.clip(self._relaxed, graph.low, graph.high)
        with self._offering(self._relaxed) as x:
            self.relax(graph, x, rounds, self._accuracy)
        # Graduated nonconvexity: the margins grow until the relaxation is the cost itself.
        with self._offering(self._relaxed.copy()) as x:
            for stage in range(1, _STAGES):
                growth = self._runner.stiffness ** ((stage / _STAGES) ** 2)
                self.relax(graph._replace(margins=growth * graph.margins), x, 1, 0.0)
            self._descend_cost(x, 1)
        # That misses a wide region which pays only as a whole, so also allow all that is open.
        with self._offering(self._relaxed.copy()) as x:
            self.relax(all_paid(graph), x, self._rounds, self._accuracy)
            self._descend_cost(x, 1)

    def _descend_cost(self, x: np.ndarray, rounds: int) -> None:
        unrelaxed = self._graph._replace(margins=np.full(len(x), np.inf))
        self.relax(unrelaxed, x, rounds, 0.0, stretched=False)

    def _offer_fit(self, support: np.ndarray, start: np.ndarray) -> None:
        """Fit the entries of this mask, which holds all that are inside, and then descend the cost."""
        graph = self._graph
        on_support = all_paid(graph)._replace(low=graph.low * support, high=graph.high * support)
        with self._offering(np.clip(start * support, graph.low, graph.high)) as x:
            self.relax(on_support, x, self._rounds, self._accuracy)
            self._descend_cost(x, 2)

    @contextmanager
    def _offering(self, x: np.ndarray) -> Iterator[np.ndarray]:
        """Offer x once it has been worked on, even if a limit ends that work."""
        try:
            yield x
        finally:
            self.offer(x)

    def narrow_wide_gap(self) -> None:
        """On a grid, narrow a wide gap by exact solves of its rows and columns."""
        monitor, runner = self._monitor, self._runner
        limits = settings().screening
        if monitor.value - monitor.bound <= -limits.wide_gap * monitor.bound:
            return
        decomposition = self._decomposition
        if decomposition is None or decomposition.steps >= limits.most_decomposition_steps:
            return
        for bound in decomposition.ascend(
            limits.decomposition_steps, self._solve, runner.share, runner.clock
        ):
            monitor.raise_bound(bound - runner.slack)
        self._offer_fit(self._graph.inside | decomposition.mostly_used, decomposition.centre)
        monitor.tick()

    @cached_property
    def _decomposition(self) -> Decomposition | None:
        loss = self._runner.bounds.loss
        if loss.positive_coupling or self._runner.stiffness > _STIFFEST_DECOMPOSED or not loss.diagonal.all():
            return None
        directions = split_into_directions(loss.Q)
        if not directions:
            return None
        centre = self._graph.high.copy()
        self.relax(all_paid(self._graph), centre, 2 * self._rounds, self._accuracy)
        return Decomposition(self._graph, loss.diagonal, directions, centre)


def all_paid(graph: Graph) -> Graph:
    """The same graph, with no entry open, on which the relaxation is the loss."""
    return graph._replace(inside=np.ones(len(graph.inside), dtype=bool))
