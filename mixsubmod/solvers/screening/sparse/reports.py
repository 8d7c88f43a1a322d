"""Give the monitor a good point and a true bound, at any stage of the screening."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property

import numpy as np

from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers.screening.open_entries import most_open_in_a_component
from mixsubmod.solvers.screening.sparse import relaxation
from mixsubmod.solvers.screening.sparse.decomposition import Decomposition, Solve
from mixsubmod.solvers.screening.sparse.directions import split_into_directions
from mixsubmod.solvers.screening.sparse.graph import BLOCK, Graph
from mixsubmod.solvers.screening.sparse.ranges import Range
from mixsubmod.solvers.screening.sparse.runner import Runner
from mixsubmod.solvers.screening.sparse.tiles import part_into_tiles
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
# Tiles leave a gap of some percent, so they need not be solved more finely than this.
_TILES_RTOL = 1e-4

_log = logging.getLogger("mixsubmod.screening")


class Reporter:
    def __init__(self, runner: Runner, monitor: Monitor, solve: Solve) -> None:
        self._runner = runner
        self._graph = runner.graph
        self._monitor = monitor
        self._solve = solve
        self._rounds = 1 + int(_ROUNDS_PER_ROOT * min(runner.stiffness, _STIFFEST_SOLVED) ** 0.5)
        self._accuracy = _ROUGH / runner.stiffness
        self._is_stiff = runner.stiffness > settings().screening.stiff
        self._tile_sizes = list(settings().screening.tile_sizes)  # those not yet tried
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
        bounds = self._runner.bounds
        if bounds.misfit is None:
            loss, rounding = found.loss, found.rounding
            error = rounding
        else:  # a field's own formula keeps the digits that a large x would take from x'Qx
            loss, rounding = bounds.problem.loss.net_value(x)
            error = rounding + found.fall_rounding
        charge, least_charge = found.charges, found.charges
        if bounds.entry_costs is None:  # the graph then has no charges
            charge = bounds.problem.penalty.charge(x) - bounds.problem.empty_charge
            least_charge = bounds.paid_charge
        monitor.see_loss(loss)
        monitor.offer(loss + charge, x, rounding)
        spare = _SPARE_TOLERANCE * min(monitor.tolerance_at(monitor.scale), _DEFAULT_RTOL * monitor.scale)
        monitor.raise_bound(loss + least_charge - found.fall - self._runner.slack - error - spare)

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
        if graph.margins.any():
            self._offer_graduated(self._relaxed.copy())
        # That misses a wide region which pays only as a whole, so also allow all that is open.
        with self._offering(self._relaxed.copy()) as x:
            self.relax(all_paid(graph), x, self._rounds, self._accuracy)
            self._descend_cost(x, 1)
        if self._is_stiff:  # those points may then lie far out along a nearly flat direction
            self._offer_fit(graph.inside, np.zeros(len(graph.inside)))

    def _offer_graduated(self, x: np.ndarray) -> None:
        """Graduated nonconvexity: the margins grow until the relaxation is the cost itself."""
        graph = self._graph
        with self._offering(x):
            for stage in range(1, _STAGES):
                growth = self._runner.stiffness ** ((stage / _STAGES) ** 2)
                self.relax(graph._replace(margins=growth * graph.margins), x, 1, 0.0)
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
        """Narrow a wide gap by exact solves of parts: on a grid its rows and columns, and then tiles."""
        if self._runner.bounds.misfit is not None or self._runner.bounds.loss.positive_coupling:
            return
        if not self._is_gap_wide():
            return
        decomposition = self._decomposition
        if decomposition and decomposition.steps < settings().screening.most_decomposition_steps:
            self._step_on_rows_and_columns(decomposition)
            return
        while self._tile_sizes and self._is_gap_wide():
            self._solve_tiles(self._tile_sizes.pop(0))

    def _is_gap_wide(self) -> bool:
        monitor = self._monitor
        # On a stiff Q, most of what any point gains over x = 0 may need no choice at all.
        scale = min(-monitor.bound, monitor.scale) if self._is_stiff else -monitor.bound
        return monitor.value - monitor.bound > settings().screening.wide_gap * scale

    def _step_on_rows_and_columns(self, decomposition: Decomposition) -> None:
        runner = self._runner
        steps = settings().screening.decomposition_steps
        for bound in decomposition.ascend(steps, self._solve, runner.share, runner.clock):
            self._monitor.raise_bound(bound - runner.slack)
        self._offer_fit(self._graph.inside | decomposition.mostly_used, decomposition.centre)
        self._monitor.tick()

    @cached_property
    def _decomposition(self) -> Decomposition | None:
        bounds = self._runner.bounds
        if bounds.is_nearly_singular or not bounds.loss.diagonal.all():
            return None
        directions = split_into_directions(bounds.loss.Q)
        if not directions:
            return None
        centre = self._graph.high.copy()
        self.relax(all_paid(self._graph), centre, 2 * self._rounds, self._accuracy)
        return Decomposition(self._graph, bounds.loss.diagonal, directions, centre)

    def _solve_tiles(self, most_open: int) -> None:
        runner, graph = self._runner, self._graph
        # A component no larger than the largest tile is soon solved whole. So tiles are never tiled again.
        if most_open_in_a_component(runner.bounds) <= settings().screening.tile_sizes[-1]:
            return
        best = np.clip(self._monitor.point, graph.low, graph.high)
        parted = part_into_tiles(runner.bounds, most_open, best, runner.clock)
        inner = Monitor(runner.clock, rtol=_TILES_RTOL)
        try:
            self._solve(parted.problem, inner)
        finally:
            self._monitor.raise_bound(parted.offset + inner.proven_bound - runner.slack)
        if inner.point is not None:
            self._offer_fit(graph.inside | (inner.point != 0), inner.point)
        self._monitor.tick()


def all_paid(graph: Graph) -> Graph:
    """The same graph, with no entry open, on which the relaxation is the loss."""
    return graph._replace(inside=np.ones(len(graph.inside), dtype=bool))
