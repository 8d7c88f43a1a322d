"""A shorter series, with one entry for each block of a field's samples. It proves nothing."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mixsubmod.model.penalties.forms import ChainCosts
from mixsubmod.model.rounding import TINY
from mixsubmod.solvers.dynamic.terms import NO_KNOTS, Box, Terms


class Blocks(NamedTuple):
    terms: Terms
    costs: ChainCosts
    centres: np.ndarray  # where in the series each block's value stands


def in_blocks(terms: Terms, costs: ChainCosts, size: int) -> Blocks:
    """A block has its samples' mean and their total weight. Between two centres, x runs straight."""
    misfits, edges, box = terms
    n = edges.n
    starts = np.arange(0, n, size)
    centres = (starts + np.minimum(starts + size, n) - 1) // 2

    def over_blocks(combine: np.ufunc, values: np.ndarray) -> np.ndarray:
        return combine.reduceat(np.broadcast_to(values, n), starts)

    weights = over_blocks(np.add, misfits.weights)
    pooled = misfits._replace(
        samples=over_blocks(np.add, misfits.weights * misfits.samples) / np.maximum(weights, TINY),
        weights=weights,
        background=over_blocks(np.add, misfits.weights * misfits.background) / np.maximum(weights, TINY),
        knots=NO_KNOTS,
    )

    # Squared steps in a row act as springs in series. Under total variation, x steps at the lightest edge.
    between = np.broadcast_to(edges.weights, n - 1)[: centres[-1]]
    if edges.is_absolute:
        edge_weights = np.minimum.reduceat(between, centres[:-1])
    else:
        with np.errstate(divide="ignore"):
            edge_weights = 1.0 / np.add.reduceat(1.0 / between, centres[:-1])

    shorter = edges._replace(n=len(starts), weights=edge_weights)
    outer_box = Box(over_blocks(np.minimum, box.low), over_blocks(np.maximum, box.high))
    block_costs = replace(costs, entry=over_blocks(np.add, costs.entry), span=size * costs.span)
    return Blocks(Terms(pooled, shorter, outer_box), block_costs, centres)
