"""Branch and bound, for what is not submodular: positive couplings, or signed entries that share costs."""

import heapq
from contextlib import suppress
from itertools import count

import numpy as np

from mixsubmod.minimizers import mnp
from mixsubmod.model.problem import Problem
from mixsubmod.model.subproblem import Subproblem, delegated, loss_on
from mixsubmod.oracles.sweep import SweepOracle
from mixsubmod.runtime.monitor import LimitReached, Monitor
from mixsubmod.solvers.search.node_bounds import Node, NodeBounds
from mixsubmod.solvers.search.perspective import BARRED, PAID
from mixsubmod.solvers.search.polish import Incumbent
from mixsubmod.solvers.search.stepwise import stepwise_support
from mixsubmod.solvers.submodular.lift import lifted_function

# Past this much memory for open nodes, the search goes depth first.
_QUEUE_BYTES = 2**29
_NODES_BEFORE_LIFT, _LIFT_ITERATIONS = 3, 10  # for each entry


def search(problem: Problem, inside: np.ndarray, monitor: Monitor) -> None:
    """For a dense, convex quadratic and a monotone penalty. The entries `inside` must cost nothing."""
    monitor.method = "branch and bound"
    monitor.offer(0.0, np.zeros(problem.n))
    incumbent = Incumbent(problem, inside, monitor)
    monitor.raise_bound(incumbent.solve(np.ones(problem.n, dtype=bool))[0])
    incumbent.consider(stepwise_support(problem, monitor.clock))
    incumbent.polish()
    monitor.tick()
    submodular_penalty = not problem.penalty.audit(problem.n).not_submodular
    liftable = submodular_penalty and not problem.is_signed and problem.quadratic.has_convex_lift
    # A short search costs less than the lift, and often ends first.
    if _branch(problem, inside, 0.0, monitor, _NODES_BEFORE_LIFT * problem.n if liftable else np.inf):
        return

    monitor.method = "lift, branch and bound"
    inside, allowed, slack = _lift(problem, inside, problem.lower < problem.upper, incumbent, monitor)
    incumbent.polish()
    monitor.tick()
    kept = np.flatnonzero(allowed | inside)
    remaining = Subproblem(
        loss_on(problem.quadratic, kept),
        problem.penalty.restricted(inside, kept),
        problem.lower[kept],
        problem.upper[kept],
    )

    def expand(x: np.ndarray) -> np.ndarray:
        whole = np.zeros(problem.n)
        whole[kept] = x
        return whole

    charge = problem.penalty.value(inside) - problem.penalty.value(np.zeros_like(inside))
    with delegated(monitor, 0.0, charge, expand) as inner:
        inner.value, inner.bound = monitor.value - charge, monitor.bound - charge
        _branch(remaining, inside[kept], slack, inner)


def _lift(
    problem: Problem, inside: np.ndarray, allowed: np.ndarray, incumbent: Incumbent, monitor: Monitor
) -> tuple[np.ndarray, np.ndarray, float]:
    """Solve the lift. Some optimum, to within the slack returned, follows its halves where they agree."""
    inner = monitor.child(0.1)
    inner.max_iterations = _LIFT_ITERATIONS * problem.n + 50
    function = lifted_function(problem, SweepOracle, inner)
    try:
        masks = np.append(inside, ~(allowed | inside)), np.append(allowed | inside, ~inside)
        with suppress(LimitReached):  # a time limit comes up again at the next solve
            mnp.minimize_between(function, inner, *masks, lambda *_: None, restart_share=0.3)
    finally:
        monitor.raise_bound(inner.bound)
        monitor.oracle_calls += function.oracle.calls
    monitor.clock.check()
    first, second = inner.point[: problem.n], ~inner.point[problem.n :]
    for support in (first, second, first & second, first | second):
        incumbent.consider(support)
    if not inner.closed:
        return inside, allowed, 0.0
    return inside | first & second, first | second, 2.0 * max(inner.value - inner.bound, 0.0)


def _branch(
    problem: Problem, inside: np.ndarray, slack: float, monitor: Monitor, nodes: float = np.inf
) -> bool:
    """Best bound first. False if `nodes` were too few. This optimum may lie `slack` above the true one."""
    if monitor.closed:
        return True
    incumbent = Incumbent(problem, inside, monitor)
    least, x = incumbent.solve(np.ones(problem.n, dtype=bool))
    if inside.all():
        monitor.raise_bound(least - slack)
        return True
    bounds = NodeBounds(problem, inside, monitor.clock)
    root = bounds.root(inside, x, least)
    capacity = _QUEUE_BYTES // (600 + root.x.nbytes + root.shares.nbytes + root.state.nbytes)
    queue: list[tuple[float, int, Node]] = [(least, 0, root)]
    dive: list[Node] = []
    discarded, serial = np.inf, count(1)
    while (queue or dive) and not monitor.closed:
        if (nodes := nodes - 1) < 0:
            return False
        node = dive.pop() if dive else heapq.heappop(queue)[2]
        # A small share of the tolerance is enough to cut off ties, and keeps the answer sharp.
        cutoff = monitor.value - 0.1 * monitor.tolerance
        discarded = min(discarded, cutoff)
        if node.bound < cutoff:
            item, likely = bounds.tighten(node, cutoff)
            if node.bound < cutoff and item < 0:
                incumbent.solve(node.state[: problem.n] != BARRED)
            elif node.bound < cutoff:
                if (monitor.iterations < 64 or monitor.iterations % 8 == 0) and incumbent.consider(likely):
                    incumbent.polish()
                children = [node.child(item, BARRED), node.child(item, PAID)]
                if dive or len(queue) > capacity:
                    dive += children
                else:
                    for child in children:
                        heapq.heappush(queue, (child.bound, -next(serial), child))
        # Along a dive the bounds only rise, so its first node has the least.
        waiting = min(queue[0][0] if queue else np.inf, dive[0].bound if dive else np.inf)
        monitor.raise_bound(min(waiting, discarded, monitor.value) - slack)
        monitor.tick()
    return True
