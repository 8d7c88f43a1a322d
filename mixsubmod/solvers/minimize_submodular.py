"""Minimise any submodular set function that the user gives as a Python function."""

from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from mixsubmod.minimizers import mnp
from mixsubmod.minimizers.table import MINIMIZERS
from mixsubmod.model.arrays import real_number, whole_number
from mixsubmod.model.errors import InputError, suggestion
from mixsubmod.model.penalties.audit import MAX_ENUMERATED, Witness, audit_penalty, witness_between
from mixsubmod.model.result import Iteration, Result, Status
from mixsubmod.model.rounding import EPS
from mixsubmod.runtime.clock import LimitReached
from mixsubmod.runtime.interrupts import safe_interrupts
from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers.proof.judge import ROUNDING_MULTIPLE
from mixsubmod.solvers.solve import checked_monitor, require_callback

# The best set is tested against this many of the last vertices, on which the bound mostly rests.
_VERTICES_KEPT = 50
# This many of the last values show how much the function typically changes.
_CHANGES_KEPT = 1000
# A gap is excused as rounding only if that is below this share of the values that matter.
_RESOLVED_SHARE = 1e-4
# A value of the user's function may be off by this share of its size, as after a long sum.
_VALUE_ROUNDING = 64 * EPS
_UNRESOLVED = (
    "The function's large values leave rounding errors of {error:.2g}, which hide its small ones. Subtract "
    "large constants, and leave out the elements whose effect is huge."
)
_NOT_SUBMODULAR = (
    "The function is not submodular: on a set of {size}, element {second} adds more once element {first} has "
    'joined. details["witness"] has the set and the two elements.'
)


@safe_interrupts()
def minimize_submodular(
    function: Callable[[np.ndarray], Any],
    n: int,
    method: str = "mnp",
    *,
    atol: float = 0.0,
    rtol: float = 1e-8,
    max_iterations: int | None = None,
    time_limit: float | None = None,
    progress: Callable[[Iteration], None] | None = None,
) -> Result:
    """Minimise a submodular function of the subsets of n elements, monotone or not, and prove the minimum.

    The proof needs submodularity, which is tested: on every set up to 16 elements, and beyond that on a
    sample and on the method's own vertices, as `details["function_sampled"]` then says. A function that fails
    gets no proof and no bound. `details["witness"]` then has a set S and two elements i and j for which
    F(S + i + j) - F(S + i) > F(S + j) - F(S).

    Args:
        function: Takes a Boolean mask of n entries, and returns a finite number. A `SetFunction` is one.
        n: The number of elements.
        method: `"mnp"`, the minimum-norm-point method, or `"pgd"`, projected subgradient descent.
        atol: The absolute part of the tolerance on the gap.
        rtol: The relative part. It multiplies what the best set gains over the empty one, or the size of its
            value if that is less.
        max_iterations: The most vertices. For `"pgd"`, 1,000 by default.
        time_limit: Seconds, with the test. A limit returns the best set so far.
        progress: Called with an `Iteration` after each iteration.

    Returns:
        A result whose `x` is 1 on the best set and 0 elsewhere, and whose `support` lists that set.
    """
    if not callable(function):
        raise InputError("function must take a Boolean mask, and return a number.")
    if not isinstance(method, str) or method not in MINIMIZERS:
        raise InputError(f"There is no method {method!r}. {suggestion(str(method), MINIMIZERS)}")
    require_callback(progress)
    monitor = checked_monitor(atol, rtol, max_iterations, time_limit, progress)
    watched = _WatchedFunction(function, whole_number("n", n, minimum=1), monitor)
    limit = None
    try:
        watched.audit()
        _minimize(watched, method, monitor)
        watched.test_vertices()
    except LimitReached as reached:
        limit = reached.status
        with suppress(LimitReached):
            watched.test_vertices()
    return _result(watched, method, monitor, limit)


def _minimize(function: "_WatchedFunction", method: str, monitor: Monitor) -> None:
    if method != "mnp":
        MINIMIZERS[method].minimize(function, monitor)
        return
    inside = np.zeros(function.size, dtype=bool)
    mnp.minimize_between(
        function,
        monitor,
        inside,
        ~inside,
        lambda *masks: mnp.prune(function, monitor, *masks),
        mnp.RESTART_SHARE,
    )


class _WatchedFunction:
    """The user's function as the minimisers take it. It keeps time, and remembers its last vertices."""

    def __init__(self, function: Callable[[np.ndarray], Any], n: int, monitor: Monitor) -> None:
        self.size = n
        self._function = function
        self._monitor = monitor
        self._vertices: deque[tuple[np.ndarray, np.ndarray, np.ndarray]] = deque(maxlen=_VERTICES_KEPT)
        self._changes: deque[float] = deque(maxlen=_CHANGES_KEPT)
        self.witness: Witness | None = None
        self._at_empty = self.call(np.zeros(n, dtype=bool))
        monitor.offer(self._at_empty, np.zeros(n, dtype=bool))

    def call(self, mask: np.ndarray) -> float:
        self._monitor.count_oracle_calls(1)
        value = self._function(mask.copy())
        is_plain = isinstance(value, float) and abs(value) < np.inf
        return float(value) if is_plain else real_number("The function's value", value)

    def _checked_call(self, mask: np.ndarray) -> float:
        self._monitor.clock.check()
        return self.call(mask)

    def value(self, chosen: np.ndarray) -> float:
        value = self._checked_call(chosen)
        self._note(np.array([value]))
        return value

    def prefix_values(self, start: np.ndarray, order: np.ndarray) -> np.ndarray:
        if hasattr(self._function, "prefix_values"):
            self._monitor.count_oracle_calls(1)
            values = self._function.prefix_values(start, order)
        else:
            mask, values = start.copy(), np.empty(len(order) + 1)
            values[0] = self._checked_call(mask)
            for place, element in enumerate(order, 1):
                mask[element] = True
                values[place] = self._checked_call(mask)
        self._note(values)
        self._vertices.append((start.copy(), order, np.diff(values)))
        return values

    def flip_bounds(self, chosen: np.ndarray) -> None:
        return None

    def _note(self, values: np.ndarray) -> None:
        """The rounding goes by the largest value."""
        self._changes.append(abs(float(values[-1]) - self._at_empty))
        least = min(float(values.min()), self._monitor.value)
        self._monitor.see_loss(least - self.scale_at(least))
        self._monitor.allow_for(self.size**0.5 * _VALUE_ROUNDING * float(np.abs(values).max()))

    def scale_at(self, value: float) -> float:
        """What the tolerance multiplies, which neither a large constant nor a large gain inflates."""
        return min(self._at_empty - value, abs(value))

    def resolves(self, value: float, error: float) -> bool:
        """Whether the error is small beside the best value, or if that is 0, beside a typical change."""
        changes = [change for change in self._changes if change]
        size = self.scale_at(value) or (float(np.median(changes)) if changes else np.inf)
        return error <= _RESOLVED_SHARE * size

    def test_vertices(self) -> None:
        """A vertex s of a submodular F has s(T) <= F(start + T) - F(start) for every T. Try the best set."""
        best = self._monitor.point
        for start, order, rises in reversed(self._vertices):
            if self.witness:
                return
            rise_to_best = self._checked_call(start | _mask(self.size, order[best[order]])) - self.call(start)
            is_too_high = rises[best[order]].sum() > rise_to_best + 2.0 * self._monitor.error
            if is_too_high:
                self.witness = self._witness_in(start, order, best)

    def _witness_in(self, start: np.ndarray, order: np.ndarray, best: np.ndarray) -> Witness | None:
        """Some element of the best set adds more after all those before it than after that set's alone."""
        for place in np.flatnonzero(best[order]):
            earlier = order[:place]
            smaller = np.append(np.flatnonzero(start), earlier[best[earlier]])
            members = np.append(smaller, earlier[~best[earlier]])
            if witness := witness_between(self._checked_call, self.size, members, len(smaller), order[place]):
                return witness
        return None

    def audit(self) -> None:
        """It comes first, so that no bound ever rests on an untested function. Its best set is kept."""

        def value(mask: np.ndarray) -> float:
            found = self._checked_call(mask)
            if found < self._monitor.value:
                self._monitor.offer(found, mask.copy())
            return found

        self.witness = audit_penalty(value, self.size).not_submodular


def _mask(n: int, members: np.ndarray) -> np.ndarray:
    mask = np.zeros(n, dtype=bool)
    mask[members] = True
    return mask


def _result(function: _WatchedFunction, method: str, monitor: Monitor, limit: Status | None) -> Result:
    cost = function.call(monitor.point)
    bound = min(float(monitor.proven_bound), cost)
    details: dict[str, Any] = {"function_sampled": True} if function.size > MAX_ENUMERATED else {}
    if function.witness:
        members, first, second = function.witness
        reason = _NOT_SUBMODULAR.format(size=len(members), first=first, second=second)
        details = {"witness": function.witness, "unproven": reason}
        bound = -np.inf
    tolerance = monitor.tolerance_at(max(function.scale_at(cost), 0.0))
    rounding = ROUNDING_MULTIPLE * monitor.error
    is_closed = cost - bound <= tolerance + rounding
    if is_closed and cost - bound > tolerance and not function.resolves(cost, rounding):
        details["unproven"] = _UNRESOLVED.format(error=monitor.error)
        is_closed = False
    seconds = monitor.clock.seconds
    earlier = [record._replace(lower_bound=min(record.lower_bound, bound)) for record in monitor.history[:-1]]
    return Result(
        x=monitor.point.astype(float),
        cost=cost,
        lower_bound=bound,
        status=Status.OPTIMAL if is_closed else limit or Status.FEASIBLE,
        solver=method,
        method=method,
        iterations=monitor.iterations,
        seconds=seconds,
        oracle_calls=monitor.oracle_calls,
        history=(*earlier, Iteration(monitor.iterations, cost, bound, seconds)),
        details=details,
    )
