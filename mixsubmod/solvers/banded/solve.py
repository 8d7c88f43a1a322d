"""Scan a banded problem with room for ever more pieces, until the gap is closed."""

import numpy as np

from mixsubmod.model.definite import bandwidth
from mixsubmod.model.needs import is_submodular
from mixsubmod.model.problem import Problem
from mixsubmod.model.rounding import EPS, dot
from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers.banded.outlook import find_outlooks
from mixsubmod.solvers.banded.pieces import AT_LOWER, AT_UPPER, FREE, ZERO
from mixsubmod.solvers.banded.scan import Outcome, Scanned, scan
from mixsubmod.solvers.banded.series import BandedForm, Series, banded_form, stationary_point
from mixsubmod.solvers.method import Context
from mixsubmod.solvers.reductions.components import independent_blocks
from mixsubmod.solvers.settings import settings

# Outlooks are tried from this rate of decay down, by this factor. They are best a step below the fastest
# that Q allows. A rate of 0 gives the ellipsoid of the whole series, which always exists.
_FASTEST_RATE = 1.0
_RATE_FACTOR = 0.7
_SLOWEST_RATE = 1e-4
_ROOM_GROWTH = 4
# A point that passes its bounds is held there and fitted again, at most this often.
_MOST_REFITS = 8
_GAP_REMAINS = (
    "Q is so stiff that the dynamic program cannot keep apart all the supports that may be best. The point "
    "is the best that it found, and the bound is true. Less smoothing makes the problem easier."
)


def solve_banded(problem: Problem, monitor: Monitor, _: Context) -> bool:
    """False if Q is nearly singular, or if a gap remains that a later method may close."""
    form = banded_form(problem, bandwidth(problem.quadratic.Q))
    if form is None:
        return False
    tuning = settings().banded
    has_fast_method = is_submodular(problem)
    most_pieces = 0 if has_fast_method else min(tuning.most_pieces, tuning.most_logged // problem.n)
    is_exact = _Scans(problem, form, monitor).run(max(most_pieces, tuning.first_pieces))
    if monitor.closed:
        return True
    if has_fast_method or independent_blocks(problem) is not None:
        return False
    if is_exact:  # only rounding is left, which centring may remove and a search would not
        return True
    if problem.n <= settings().start.dense_entries:
        return False
    monitor.note(unproven=_GAP_REMAINS)
    return True


class _Scans:
    """The scans of one problem, which share the rate of their outlooks."""

    def __init__(self, problem: Problem, form: BandedForm, monitor: Monitor) -> None:
        self._problem = problem
        self._form = form
        self._monitor = monitor
        self._rate = _FASTEST_RATE
        while self._rate and find_outlooks(form.series.bands, form.series.loads, self._rate) is None:
            self._slow_down()
        self._slow_down()
        self._multipliers = np.zeros(problem.n)  # positive at a lower bound, and negative at an upper one

    def run(self, most_pieces: int) -> bool:
        """Whether a scan was exact."""
        monitor = self._monitor
        monitor.raise_bound(-self._form.gain - self._form.rounding)
        room = settings().banded.first_pieces
        while room <= most_pieces and not monitor.closed:
            scanned = self._scan(self._form.series, room, is_for_bound=False)
            if scanned.outcome is Outcome.DONE:
                self._offer(scanned.choices)
                monitor.raise_bound(scanned.bound - self._form.rounding)
            if not scanned.was_crowded:
                if not monitor.closed:  # the tolerance grows with how far the loss is seen to fall
                    self._offer(np.where(self._problem.lower < self._problem.upper, FREE, ZERO))
                monitor.record()
                return True
            monitor.clock.check()
            for _ in range(settings().banded.multiplier_rounds if self._form.series.has_bounds else 1):
                self._raise_bound(room)
                monitor.tick()
            room *= _ROOM_GROWTH
        return False

    def _scan(self, series: Series, room: int, is_for_bound: bool) -> Scanned:
        while True:
            outlooks = find_outlooks(series.bands, series.loads, self._rate)
            scanned = Scanned(Outcome.UNBOUNDED_REGION)
            if outlooks is not None:
                scanned = scan(series, outlooks, room, is_for_bound, self._monitor.clock)
            if scanned.outcome is not Outcome.UNBOUNDED_REGION or not self._rate:
                return scanned
            self._slow_down()

    def _slow_down(self) -> None:
        self._rate = _RATE_FACTOR * self._rate if self._rate > _SLOWEST_RATE else 0.0

    def _raise_bound(self, room: int) -> None:
        """The Lagrangian bound: multipliers take the place of the bounds on x, if it has any."""
        form = self._form
        series = form.series
        multipliers = self._multipliers
        loads = series.loads.copy()
        loads[: len(multipliers)] += 0.5 * multipliers
        unbounded = np.where(series.lower < series.upper, np.inf, 0.0)
        signed = series._replace(loads=loads, lower=-unbounded, upper=unbounded, has_bounds=False)
        scanned = self._scan(signed, room, is_for_bound=True)
        if scanned.outcome is not Outcome.DONE:
            return

        bounds = np.where(multipliers > 0, series.lower, np.where(multipliers < 0, series.upper, 0.0))
        constant = dot(multipliers, bounds)  # its terms have one sign
        # The gain is a squared norm of the loads, so this bounds it for the new ones.
        gain = (form.gain**0.5 + 0.5 * (dot(multipliers, multipliers) / form.least_eigenvalue) ** 0.5) ** 2
        rounding = form._replace(gain=gain).rounding + 4 * EPS * abs(constant)
        self._monitor.raise_bound(scanned.bound + constant - rounding)
        self._offer(scanned.choices)
        x = stationary_point(signed, scanned.choices == FREE, np.zeros(len(multipliers)))
        self._move_multipliers(x, max(self._monitor.value - scanned.bound - constant, 0.0))

    def _move_multipliers(self, x: np.ndarray, gap: float) -> None:
        """Polyak's longest step along the subgradient, which is how far the relaxed x passes each bound."""
        series = self._form.series
        multipliers = self._multipliers
        bounds = np.where(multipliers > 0, series.lower, np.clip(x, series.lower, series.upper))
        direction = np.where(multipliers < 0, series.upper, bounds) - x
        if direction.any():
            moved = multipliers + 2.0 * gap / dot(direction, direction) * direction
            self._multipliers = np.where(np.sign(moved) == -np.sign(multipliers), 0.0, moved)

    def _offer(self, choices: np.ndarray) -> None:
        """The point of these choices, brought within the bounds."""
        problem = self._problem
        series = self._form.series
        is_free = choices == FREE
        x = np.where(choices == AT_LOWER, series.lower, np.where(choices == AT_UPPER, series.upper, 0.0))
        for _ in range(_MOST_REFITS):
            unclipped = stationary_point(series, is_free, x)
            x = np.clip(unclipped, series.lower, series.upper)
            is_clipped = x != unclipped
            if not is_clipped.any() or not self._monitor.clock.remaining:
                break
            is_free &= ~is_clipped

        point = np.clip(self._form.units * x, problem.lower, problem.upper)
        cost, rounding = problem.net_cost(point)
        self._monitor.see_loss(cost + rounding - problem.penalty.charge(point) + problem.empty_charge)
        self._monitor.offer(cost, point, rounding)
