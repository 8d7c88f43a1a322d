"""Projected subgradient descent on the Lovász extension, with Polyak steps (El Halabi and Jegelka)."""

import numpy as np

from mixsubmod.minimizers.functions import SetFunction, greedy_vertex
from mixsubmod.runtime.monitor import Monitor

# The gap need not ever close.
DEFAULT_ITERATIONS = 1000


def minimize(function: SetFunction, monitor: Monitor, *, submodular: bool = True) -> None:
    """Minimise a set function. Unless it is submodular, the dual value only sizes the steps."""
    monitor.limit_iterations_by_default(DEFAULT_ITERATIONS)
    nothing = np.zeros(function.size, dtype=bool)
    elements = np.arange(function.size)
    point = np.zeros(function.size)
    total = np.zeros(function.size)  # of the vertices, whose mean gives a bound
    count = 0
    dual = -np.inf
    while not monitor.closed:
        base, vertex = greedy_vertex(function, nothing, elements, np.argsort(-point, kind="stable"), monitor)
        total += vertex
        count += 1
        dual = max(dual, float(np.minimum(total, 0.0).sum()) / count)
        if submodular:
            monitor.raise_bound(base + dual)
        monitor.tick()
        excess = float(vertex @ point) - dual
        if excess == 0 or not vertex.any():  # the next iteration would repeat this one
            return
        # Without submodularity the dual value can overshoot; the step must still point downhill.
        point = np.clip(point - abs(excess) / float(vertex @ vertex) * vertex, 0.0, 1.0)
