"""The problem as a choice of region T: the least loss with x = 0 outside T, plus a cut charge for T."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from mixsubmod.model.deadline import keep_time
from mixsubmod.model.graphs import Graph
from mixsubmod.model.losses.field import Field
from mixsubmod.model.problem import Problem
from mixsubmod.oracles.field_duals import Box, FieldFit
from mixsubmod.oracles.field_fit import FieldFitter
from mixsubmod.runtime.clock import Clock
from mixsubmod.solvers.pictures.boundary import Boundary
from mixsubmod.solvers.pictures.cuts import CutCharge


class Candidate(NamedTuple):
    """A region, the fit on it, and the sum of their costs."""

    region: np.ndarray
    fit: FieldFit
    cost: float


class RegionProblem:
    """The field and the charge have the same edges, some of which may weigh nothing in either.

    Attributes:
        box: Finite bounds that hold 0, and a minimiser for every region.
        box_error: The most that keeping to them adds to the cost of a region.
        inside: The mask of the entries that every region must hold.
        allowed: The mask of those that it may hold.
        last_x: The latest fit, from which the next one starts.
    """

    def __init__(self, field: Field, charge: CutCharge, lower: np.ndarray, upper: np.ndarray) -> None:
        self.field = field
        self.charge = charge
        self.lower = lower
        self.upper = upper
        least, greatest = field.sample_range
        self.box = Box(np.maximum(lower, least), np.minimum(upper, greatest))
        self.box_error = 0.0
        self.inside = np.zeros(field.n, dtype=bool)
        self.allowed = np.ones(field.n, dtype=bool)
        self.last_x = np.zeros(field.n)

    @property
    def open_count(self) -> int:
        return int(np.count_nonzero(self.allowed & ~self.inside))

    @cached_property
    def fitter(self) -> FieldFitter:
        return FieldFitter(self.field)

    def cap(self, fit: FieldFit) -> None:
        """The minimiser for any region lies below the fit on all allowed entries, if x >= 0."""
        self.box = Box(self.box.low, np.minimum(self.box.high, fit.x))
        self.box_error += fit.value - fit.floor

    def bounds_on(self, region: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return np.where(region, self.lower, 0.0), np.where(region, self.upper, 0.0)

    def candidate(self, region: np.ndarray, clock: Clock) -> Candidate:
        fit = self.fitter.fit(*self.bounds_on(region), self.last_x, clock)
        self.last_x = fit.x
        return Candidate(region, fit, fit.value + self.charge.value(region))

    def components(self) -> np.ndarray:
        """A label for each entry, which is the same for allowed entries that edges connect."""
        graph = self.field.graph
        is_inner = self.allowed[graph.tails] & self.allowed[graph.heads]
        ends = graph.tails[is_inner], graph.heads[is_inner]
        links = sp.csr_array((np.ones(len(ends[0]), dtype=bool), ends), shape=(graph.n, graph.n))
        return connected_components(links, directed=False)[1]

    def part(self, entries: np.ndarray) -> "RegionProblem":
        """The problem on these entries, with all others out. One last entry, held at 0, stands for those."""
        keep_time()
        graph, count = self.field.graph, len(entries)
        places = np.full(graph.n, count)
        places[entries] = np.arange(count)
        edges = np.unique(self._edges_at[entries].indices)
        ends = places[graph.tails[edges]], places[graph.heads[edges]]
        smaller = Graph(count + 1, np.minimum(*ends), np.maximum(*ends), graph.weights[edges])

        def taken(values: np.ndarray) -> np.ndarray:
            return np.append(values[entries], values.dtype.type(0))

        charge = CutCharge(smaller, taken(self.charge.own_costs), self.charge.edge_costs[edges])
        field = self.field.at(entries).padded(smaller)
        part = RegionProblem(field, charge, taken(self.lower), taken(self.upper))
        part.box = Box(taken(self.box.low), taken(self.box.high))
        part.box_error = self.box_error
        part.inside = taken(self.inside)
        part.allowed = taken(self.allowed)
        part.last_x = taken(self.last_x)
        return part

    def loss_outside(self, region: np.ndarray) -> float:
        return float(self.field.misfits(np.zeros(len(region)))[~region].sum())

    @cached_property
    def _edges_at(self) -> sp.csr_array:
        """Entries by edges."""
        graph, count = self.field.graph, len(self.field.graph.weights)
        ends = np.column_stack([graph.tails, graph.heads]).ravel()
        cells = np.ones(2 * count, dtype=bool), ends, 2 * np.arange(count + 1)
        return sp.csr_array(sp.csc_array(cells, shape=(graph.n, count)))


def region_problem(problem: Problem) -> RegionProblem:
    """For a field under `Boundary`, or with a charge for each entry."""
    field, penalty = problem.loss.as_field, problem.penalty
    assert field is not None
    own_costs = penalty.entry_costs(problem.n)
    if own_costs is None:
        assert isinstance(penalty, Boundary)
        field, charge = _on_common_edges(field, penalty.cut_charge(problem.n))
    else:
        charge = CutCharge(field.graph, np.array(own_costs), np.zeros(len(field.graph.weights)))
    return RegionProblem(field, charge, problem.lower, problem.upper)


def _on_common_edges(field: Field, charge: CutCharge) -> tuple[Field, CutCharge]:
    first, second = field.graph, charge.graph
    if first.grid is not None and first.grid == second.grid:
        return field, charge
    keys = np.concatenate([graph.tails * graph.n + graph.heads for graph in (first, second)])
    distinct, places = np.unique(keys, return_inverse=True)
    count = len(first.weights)
    weights = np.bincount(places[:count], first.weights, len(distinct)).astype(float)
    edge_costs = np.bincount(places[count:], charge.edge_costs, len(distinct)).astype(float)
    common = Graph(first.n, distinct // first.n, distinct % first.n, weights)
    return field.padded(common), CutCharge(common, charge.own_costs, edge_costs)
