"""Best subsets under the logistic, Poisson and Huber losses: `auto` beside El0ps and forward stepwise.

    python -m benchmarks.glm [NAME or GROUP]... [--seed S] [--time-limit SECONDS] [--no-peers]

All run on one thread, and each time includes building the problem. `auto` closes the gap to 1e-8, and
El0ps to 1e-4. El0ps gets the instances with a ridge and a price, and forward stepwise those with no ridge.
Stepwise refits every candidate at each step, by Newton's method from the last fit.
"""

import argparse
from importlib import import_module
from importlib.util import find_spec
from statistics import geometric_mean

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks import glm_instances
from benchmarks.subset import PEER_RTOL, median_time
from benchmarks.timing import duration

_SYNTHETIC = [f"{family}-{n}" for family in glm_instances.LOSSES for n in (20, 30, 40)]
GROUPS = {
    "quick": ["logistic-1000", "poisson-20", "logistic-30", "huber-30"],
    "wide": ["tissue", "nci60", "speech", "logistic-1000", "logistic-10000"],
    "tall": ["biopsy", "nmes", "ames", "churn", "attrition", *_SYNTHETIC],
    "hard": [
        *(
            "logistic-50",
            "logistic-60",
            "poisson-60",
            "huber-60",
            "attrition:p1",
            "cancer",
            "cancer:k5",
            "cells:k5",
        ),
        *(
            "poisson-1000",
            "huber-1000",
            "logistic-1000:k10",
            "nci60:r1",
            "nci60:k5",
            "tissue:r1",
            "speech:k5",
        ),
    ],
    "rows": ["logistic-20:m10000", "logistic-20:m100000"],
}


def forward_stepwise(instance):
    """The cost at which no further group gains, or the budget is full."""
    problem = instance.problem()
    x = np.zeros(problem.n)
    cost = problem.cost(x)
    left = list(instance.groups)

    def with_group(group):
        room = np.where(x != 0, np.inf, 0.0)
        room[group] = np.inf
        fit = problem.loss.fit(-room, room, x, lambda: None)
        return fit.value + problem.penalty.charge(fit.x), fit.x, group

    for _ in range(len(left) if instance.budget is None else instance.budget):
        new_cost, new_x, group = min(map(with_group, left), key=lambda found: found[0])
        if new_cost >= cost:
            break
        cost, x = new_cost, new_x
        left.remove(group)
    return cost


def el0ps_cells(solve, instance, seconds, time_limit):
    """Its time, and how many times faster `auto` was."""
    theirs, answer = median_time(lambda: solve(instance.problem(), time_limit=time_limit))
    cost = instance.problem().cost(answer["x"])
    gap = 1 - answer["lower_bound"] / cost
    if gap > 2 * PEER_RTOL:  # its own objective lacks some digits, since it solves each node only to 1e-4
        return [f"gap {gap:.2%} after {duration(theirs)}", f"{theirs / seconds:.3g}"], theirs / seconds
    return [duration(theirs), f"{theirs / seconds:.3g}"], theirs / seconds


def measure(instance, el0ps, options):
    """A row's cells after its name, and how many times faster than El0ps `auto` was, if known."""
    seconds, result = median_time(lambda: instance.solve(time_limit=options.time_limit))
    is_proven = result.status == "optimal"
    cells = [
        f"{instance.D.shape[0]:,} × {instance.D.shape[1]:,}",
        f"{result.cost:.7f}",
        str(len(result.support)),
    ]
    cells.append(
        duration(seconds) if is_proven else f"gap {result.gap / result.cost:.2%} after {duration(seconds)}"
    )
    peer_cells, ratio = ["", ""], None
    if el0ps and is_proven and instance.ridge and instance.budget is None:
        peer_cells, ratio = el0ps_cells(el0ps, instance, seconds, options.time_limit)
    stepwise_cells = ["", ""]
    if not instance.ridge and not options.no_peers:
        stepwise_seconds, cost = median_time(lambda: forward_stepwise(instance), budget=1.0)
        stepwise_cells = [duration(stepwise_seconds), f"{max(cost - result.cost, 0.0):.2f}"]
    return cells + peer_cells + stepwise_cells, ratio


def parse_arguments():
    groups = "\n".join(f"{group:<7}{' '.join(names)}" for group, names in GROUPS.items())
    parser = argparse.ArgumentParser(
        description=__doc__,
        epilog=f"{glm_instances.__doc__}\n{groups}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("names", nargs="*", default=["wide", "tall"], help="the default is: wide tall")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--time-limit", type=float, default=60.0, help="for each solve; the default is 60")
    parser.add_argument("--no-peers", action="store_true", help="leave out El0ps and forward stepwise")
    return parser.parse_args()


def load_instances(options):
    for name in dict.fromkeys(name for given in options.names for name in GROUPS.get(given, [given])):
        try:
            yield name, glm_instances.subsets(name, options.seed)
        except ImportError as error:
            print(f"{name} is left out: it needs the package {error.name}.")
        except ValueError as error:
            raise SystemExit(f"Cannot build {name}: {error}. See --help.") from None


def main():
    options = parse_arguments()
    threadpool_limits(1)
    instances = dict(load_instances(options))
    el0ps = None
    if not options.no_peers and any(instance.ridge for instance in instances.values()):
        if find_spec("el0ps"):
            el0ps = import_module("examples.el0ps_solver").solve
        else:
            print("El0ps is not installed, and is left out.")
    for name in ("huber-20", "huber-1000"):  # which compile both routes
        glm_instances.subsets(name).solve()

    headings = [
        "Instance",
        "D",
        "Cost",
        "Chosen",
        "`auto`",
        "El0ps",
        "Times faster",
        "Stepwise",
        "Its excess cost",
    ]
    print(f"| {' | '.join(headings)} |\n{'|---' * len(headings)}|")
    ratios = {}
    for name, instance in instances.items():
        cells, ratios[name] = measure(instance, el0ps, options)
        print(f"| `{name}` | {' | '.join(cells)} |", flush=True)
    if compared := [ratios[name] for name in GROUPS["wide"] if ratios.get(name)]:
        mean = geometric_mean(compared)
        print(f"\nThe geometric mean of the times faster, on {len(compared)} of the group `wide`: {mean:.3g}")


if __name__ == "__main__":
    main()
