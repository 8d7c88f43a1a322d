"""A cut function that lies below the cost of every region between two masks, and its minimum.

Duals for the edges leave each entry with terms of its own (see `oracles.field_duals`), whose least value is
its cost in the region. That ignores what an edge costs when just one of its ends is in. So each entry lends
equal shares of its terms to the edges where this may happen, and each edge minimises its roughness plus its
share. If the duals are those of the fit on a region, the bound is exact for that region.
"""

from typing import NamedTuple

import numpy as np

from mixsubmod.model.deadline import keep_time
from mixsubmod.model.losses.field import Field
from mixsubmod.model.rounding import EPS
from mixsubmod.oracles.field_duals import ROUNDINGS, Box, edge_lines, linear_terms
from mixsubmod.oracles.field_entries import minimizers, misfit_of
from mixsubmod.runtime.clock import Clock
from mixsubmod.solvers.pictures.regions import RegionProblem


class Copies(NamedTuple):
    """The values of x at which the cut function's terms are least."""

    own: np.ndarray  # of each entry's own terms
    edges: np.ndarray  # the edges that may leave the region
    tails: np.ndarray  # for each of those, its tail's value if only that is in
    heads: np.ndarray


class CutBound(NamedTuple):
    """A proven bound, and the smallest region at which the cut function attains it."""

    bound: float
    region: np.ndarray
    copies: Copies


class _Least(NamedTuple):
    values: np.ndarray
    x: np.ndarray


class _OwnTerms(NamedTuple):
    """For each entry, misfit(x) + linear · (x - centre) + grounding · roughness(x), for x in a box."""

    field: Field
    linear: np.ndarray
    linear_error: np.ndarray
    centre: np.ndarray
    grounding: np.ndarray  # the weight of its edges to entries at 0
    box: Box

    def at(self, entries: np.ndarray) -> "_OwnTerms":
        return _OwnTerms(
            self.field.at(entries),
            self.linear[entries],
            self.linear_error[entries],
            self.centre[entries],
            self.grounding[entries],
            Box(self.box.low[entries], self.box.high[entries]),
        )

    def values(self, x: np.ndarray) -> np.ndarray:
        """Rounded down."""
        moves = x - self.centre
        convex = self.field.misfits(x) + self.grounding * (x * x if self._is_squared else np.abs(x))
        error = ROUNDINGS * EPS * (convex + np.abs(self.linear * moves)) + self.linear_error * np.abs(moves)
        return convex + self.linear * moves - error

    def least(self) -> _Least:
        """Where the terms are flat, the rounding in a slope decides at which end they are least."""
        keep_time()
        misfit, box = misfit_of(self.field), self.box
        curvatures = self.grounding * self._is_squared
        if self._is_squared:
            sides = [(self.linear, box)]
        else:
            sides = [(self.linear + self.grounding, Box(np.maximum(box.low, 0.0), box.high))]
            if box.low.any():
                sides.append((self.linear - self.grounding, Box(box.low, np.minimum(box.high, 0.0))))
        points = []
        for linear, side in sides:
            error = self.linear_error + EPS * np.abs(linear)
            is_curved = self.field.least_curvatures is not None
            for slopes in (linear,) if is_curved else (linear - error, linear + error):
                points.append(minimizers(misfit, curvatures, slopes, *side))
        x, least = points[0], self.values(points[0])
        for other in points[1:]:
            values = self.values(other)
            x = np.where(values < least, other, x)
            least = np.minimum(values, least)
        # The float nearest to a minimiser loses a little against it.
        return _Least(least - (EPS * x) ** 2 * (1.0 + curvatures), x)

    @property
    def _is_squared(self) -> bool:
        return self.field.roughness == "squared"


class _CutFunction(NamedTuple):
    """An edge costs `forward` if only its tail is in the region, and `backward` if only its head is."""

    constants: np.ndarray
    if_in: np.ndarray
    if_out: np.ndarray
    forward: np.ndarray
    backward: np.ndarray
    copies: Copies


def cut_bound(
    problem: RegionProblem,
    inside: np.ndarray,
    allowed: np.ndarray,
    duals: np.ndarray,
    centre: np.ndarray,
    clock: Clock,
) -> CutBound:
    """Any duals give a bound. Linear terms are counted from `centre`, so that an offset takes no digits."""
    function = _cut_function(problem, inside, allowed, duals, centre)
    tails, heads = problem.field.graph.tails, problem.field.graph.heads
    clock.check()
    gains = function.if_out - function.if_in
    rewards = np.where(inside, np.inf, np.where(allowed, gains, -np.inf))
    cut = problem.charge.network.minimum_cut(rewards, function.forward, function.backward, clock)
    region = cut.chosen
    terms = (
        function.constants,
        np.where(region, function.if_in, function.if_out),
        function.forward[region[tails] & ~region[heads]],
        function.backward[~region[tails] & region[heads]],
    )
    # Rounding in the flow may have chosen a region that is not quite the best.
    has_flow = cut.residual != function.forward
    open_gains = np.abs(gains) * (allowed & ~inside)
    flow_size = (function.forward + function.backward + open_gains[tails] + open_gains[heads])[has_flow].sum()
    size = flow_size + sum(np.abs(term).sum() for term in terms)
    bound = sum(term.sum() for term in terms) - ROUNDINGS * EPS * size - problem.box_error
    return CutBound(float(bound), region, function.copies)


def _cut_function(
    problem: RegionProblem, inside: np.ndarray, allowed: np.ndarray, duals: np.ndarray, centre: np.ndarray
) -> _CutFunction:
    field = problem.field
    charge = problem.charge
    graph = field.graph
    is_grounded = ~(allowed[graph.tails] & allowed[graph.heads])
    duals = np.where(is_grounded, 0.0, duals)
    grounding = graph.sums_at_ends(field.edge_weights * is_grounded, 1.0)
    terms = _OwnTerms(field, *linear_terms(field, duals), centre, grounding, problem.box)
    least, own_x = terms.least()
    if_in = least + charge.own_costs + graph.sums_at_ends(charge.edge_costs * is_grounded, 1.0)
    if_out = terms.values(np.zeros(graph.n))

    # What follows counts from an edge's value with both ends out.
    constants = edge_lines(field, duals, centre)
    edges = np.flatnonzero(~is_grounded & ~(inside[graph.tails] & inside[graph.heads]))
    tails, heads = graph.tails[edges], graph.heads[edges]
    both_out = duals[edges] * (centre[heads] - centre[tails])
    both_in = constants[edges] - both_out
    constants[edges] = both_out
    lenders = np.bincount(tails, minlength=graph.n) + np.bincount(heads, minlength=graph.n)
    weights, edge_costs = field.edge_weights[edges], charge.edge_costs[edges]
    at_tail = _with_one_end(terms, least, lenders, tails, weights, duals[edges])
    at_head = _with_one_end(terms, least, lenders, heads, weights, -duals[edges])
    tail_alone = edge_costs + at_tail.values
    head_alone = edge_costs + at_head.values

    # The ends take over the value with both in, so that the capacities that remain are not negative.
    head_shares = np.minimum(head_alone, both_in - np.minimum(tail_alone, 0.5 * both_in))
    tail_shares = np.minimum(tail_alone, both_in - head_shares)
    if_in += np.bincount(tails, tail_shares, graph.n) + np.bincount(heads, head_shares, graph.n)
    forward, backward = np.zeros((2, len(duals)))
    forward[edges] = tail_alone - tail_shares
    backward[edges] = head_alone - head_shares
    return _CutFunction(
        constants, if_in, if_out, forward, backward, Copies(own_x, edges, at_tail.x, at_head.x)
    )


def _with_one_end(
    terms: _OwnTerms,
    least: np.ndarray,
    lenders: np.ndarray,
    ends: np.ndarray,
    weights: np.ndarray,
    slopes: np.ndarray,
) -> _Least:
    """For each edge, the least of weight · roughness(x) + slope · x plus its share of its end's terms.

    Those count from their `least` value, and the end has as many shares as `lenders` says.
    """
    own, counts = terms.at(ends), lenders[ends]
    linear = own.linear + counts * slopes
    together = own._replace(
        linear=linear,
        linear_error=own.linear_error + EPS * (np.abs(linear) + np.abs(counts * slopes)),
        grounding=own.grounding + counts * weights,
    )
    at_centre = slopes * own.centre
    values, x = together.least()
    return _Least((values - least[ends]) / counts + at_centre - ROUNDINGS * EPS * np.abs(at_centre), x)
