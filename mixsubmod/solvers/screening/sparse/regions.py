"""The region rule, which takes in whole areas that pay for themselves only together.

With no positive coupling: if z minimises the cost on the box from `low` to z, some optimum lies above z.
Let r = -p/2 - Qz, and let Q exceed the diagonal d on the entries with z > low. Lowering those by δ then adds
at least Σ (2 r δ + d δ²) to the loss. So z is such a point if, on each of them,

    r >= 0,    and, unless it is inside,    2 r z + d z² >= charge.

z starts at `high`, and each entry is lowered until it passes this test, or reaches `low`.
A `sign` of -1 mirrors all this: z then stands for -x, and its floor is -high.
"""

from typing import NamedTuple

import numpy as np

from mixsubmod.model.rounding import TINY
from mixsubmod.runtime.compiled import subroutine
from mixsubmod.solvers.screening.entry_rule import sum_rounding
from mixsubmod.solvers.screening.passes import row_length, row_places
from mixsubmod.solvers.screening.sparse.graph import (
    BLOCK,
    MARKS_PER_COUPLING,
    Graph,
    block_entry,
    blocks_of,
    least_curvature,
    make_neighbours_stale,
)

# An entry is lowered further than it must be, so that the process ends: by this share of its size, times
# d / Q_jj, since neighbours amplify a step by the inverse of that.
_OVERSHOOT = 0.02
# d / Q_jj counts as at least this.
_LEAST_DOMINANCE = 1e-4


class Region(NamedTuple):
    z: np.ndarray
    floor: np.ndarray  # `low`, or for a sign of -1 `high`
    sign: float


@subroutine
def shrink_region(graph: Graph, first: int, last: int, budget: int, region: Region) -> int:
    """Lower the stale entries of z in [first, last), until none is left or the work exceeds the budget."""
    work = 0
    any_stale = True
    while any_stale and work < budget:
        work += (last - first) // (MARKS_PER_COUPLING * BLOCK)
        any_stale = False
        for block in blocks_of(first, last):
            if not graph.stale_blocks[block]:
                continue
            graph.stale_blocks[block] = False
            any_stale = True
            for turn in range(BLOCK):
                j = block_entry(block, turn)
                if graph.stale[j] and region.z[j] > region.sign * region.floor[j]:
                    value = _passing_value(graph, region, j)
                    work += row_length(graph.starts, j) + 1
                    if value < region.z[j]:
                        region.z[j] = value
                        make_neighbours_stale(graph, j)
                graph.stale[j] = False
    return work


@subroutine(inline=True)
def _passing_value(graph: Graph, region: Region, j: int) -> float:
    """A value up to z_j that passes the test, or else the floor."""
    z, sign = region.z, region.sign
    curvature = TINY
    pull = -0.5 * sign * graph.p[j]  # r = pull - curvature · z_j
    size = abs(graph.p[j])
    margin = graph.margins[j]
    for place in row_places(graph.starts, j):
        k = np.uint64(graph.columns[place])
        coupling = graph.values[place]
        if k == j:
            curvature = max(coupling, TINY)
        else:
            pull -= coupling * z[k]
            size += abs(coupling * z[k])
            # A product, since a branch here would often be mispredicted.
            margin -= coupling * graph.weights[k] * (z[k] <= sign * region.floor[k])
    terms = row_length(graph.starts, j)
    pull -= sum_rounding(terms) * size
    d = least_curvature(margin, graph.weights[j], curvature, terms)

    floor = sign * region.floor[j]
    least = floor
    most = pull / curvature
    if not graph.inside[j]:
        paying_least, paying_most = _paying_values(2.0 * curvature - d, pull, graph.charges[j], terms)
        least = max(least, paying_least)
        most = min(most, paying_most)
    value = z[j]
    if value > most:
        scale = max(abs(most), np.sqrt(graph.typical_charge / curvature))
        value = most - _OVERSHOOT * scale * max(d / curvature, _LEAST_DOMINANCE)
    return value if value > least else floor


@subroutine(inline=True)
def _paying_values(leading: float, pull: float, charge: float, terms: int) -> tuple[float, float]:
    """The least and most z > 0 with leading · z² - 2 pull · z + charge <= 0. With none, the least is ∞."""
    discriminant = (1.0 - sum_rounding(terms)) * pull * pull - leading * charge
    numerator = pull + np.sqrt(max(discriminant, 0.0))
    least = charge / numerator if pull > 0 and discriminant > 0 else np.inf
    return least, numerator / leading
