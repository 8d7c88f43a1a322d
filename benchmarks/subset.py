"""Sparse least squares: `auto` beside El0ps, L0BnB and the product D'D, on one thread.

    python -m benchmarks.subset [NAME or GROUP]... [--data FOLDER] [--seed S] [--time-limit SECONDS]

Each time includes building the problem, and is the median of up to five runs after one to warm up.
`auto` closes the gap to its default of 1e-8, and the peers to 1e-4. Peers not installed are left out.
"""

import argparse
from importlib import import_module
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from statistics import geometric_mean, median

import numba
import numpy as np
from threadpoolctl import threadpool_limits

import mixsubmod as ms
from benchmarks import subset_instances
from benchmarks.timing import duration, peak_bytes, timed

PEER_RTOL = 1e-4
PEERS = {"El0ps": "el0ps", "L0BnB": "l0bnb"}
_SUBSETS = [f"sub-{n}" for n in (30, 40, 50, 60, 80)]
GROUPS = {
    "peers": ["hms-1000", "hms-3000", "toep9-1000", "riboflavin", "gasoline", "gauss-200", "expo-500"],
    "wide": ["hms-10000", "toep5-10000"],
    "deconvolution": ["gauss-100", "gauss-200", "gauss-500", "expo-200", "expo-500", "counts-200"],
    "tall": ["toep5-1000", *_SUBSETS, "diabetes64", "ozone44"],
    "budgets": [
        *(f"{name}:k10" for name in [*_SUBSETS, "ozone44", "hms-1000", "hms-10000"]),
        "diabetes64:k8",
    ],
    "widest": ["hms-100000"],
}
_MOST_COLUMNS_FOR_GRAM = 20_000  # D'D then takes 3.2 GB


def median_time(work, budget=3.0):
    """The seconds and the last result. Slow work is run once, since warming up is then a small part of it."""
    runs = []
    while len(runs) < 6 and sum(seconds for seconds, _ in runs) < budget:
        runs.append(timed(work))
    return median(seconds for seconds, _ in runs[1:] or runs), runs[-1][1]


def ours(instance, time_limit):
    if instance.budget is None:
        return ms.solve(instance.problem(), time_limit=time_limit)
    return ms.solve_budget(instance.problem(), ms.SupportBudget(instance.budget), time_limit=time_limit)


def peer_cell(name, solve, instance, best, time_limit):
    """The table's cell, and the peer's time. Without a proof, that is the limit or more."""
    no_cap = not instance.ridge and instance.lower < 0
    if instance.budget is not None or (no_cap if name == "El0ps" else instance.lower == 0):
        return "cannot take it", np.inf
    seconds, answer = median_time(lambda: solve(instance.problem(), time_limit=time_limit))
    cost, bound = instance.problem().cost(answer["x"]), answer["lower_bound"]
    if bound > min(best, cost) * (1 + PEER_RTOL):
        return f"false bound in {duration(seconds)}", max(seconds, time_limit)
    if cost - bound > PEER_RTOL * cost:
        return f"gap {1 - max(bound, 0) / cost:.2%} after {duration(seconds)}", max(seconds, time_limit)
    return duration(seconds), seconds


def measure(instance, peers, time_limit):
    """A row's cells after its name, and how many times faster `auto` was than the better peer, if known."""
    D = instance.D
    ours(instance, time_limit)  # compiles this instance's route
    seconds, result = median_time(lambda: ours(instance, time_limit))
    memory = peak_bytes(lambda: ours(instance, time_limit))
    proven = result.status == "optimal"
    cells = [f"{D.shape[0]:,} × {D.shape[1]:,}", f"{result.cost:.10g}", str(len(result.support))]
    cells.append(
        duration(seconds) if proven else f"gap {result.gap / result.cost:.2%} after {duration(seconds)}"
    )
    theirs = [peer_cell(name, solve, instance, result.cost, time_limit) for name, solve in peers.items()]
    better = min((seconds for _, seconds in theirs), default=np.inf)
    ratio = better / seconds if proven and np.isfinite(better) else None
    cells += [cell for cell, _ in theirs]
    cells.append(f"{'over ' * (better >= time_limit)}{ratio:.3g}" if ratio else "")
    cells.append(duration(median_time(lambda: D.T @ D)[0]) if D.shape[1] <= _MOST_COLUMNS_FOR_GRAM else "")
    return [*cells, f"{memory / 1e6:,.1f} MB, {memory / D.nbytes:.2f} × D"], ratio


def load_peers():
    for name, package in PEERS.items():
        if find_spec(package):
            yield name, import_module(f"examples.{package}_solver").solve
        else:
            print(f"{name} is not installed, and is left out.")


def parse_arguments():
    groups = "\n".join(f"{group:<15}{' '.join(names)}" for group, names in GROUPS.items())
    parser = argparse.ArgumentParser(
        description=__doc__,
        epilog=f"{subset_instances.__doc__}\n{groups}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    files = ", ".join(file for file, *_ in subset_instances.TABLES.values())
    parser.add_argument("names", nargs="*", default=["peers", "wide"], help="the default is: peers wide")
    parser.add_argument("--data", type=Path, help=f"a folder with any of {files}")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--time-limit", type=float, default=10.0, help="for each solve; the default is 10")
    parser.add_argument("--no-peers", action="store_true", help="leave out El0ps and L0BnB")
    return parser.parse_args()


def main():
    options = parse_arguments()
    numba.set_num_threads(1)
    peers = {} if options.no_peers else dict(load_peers())
    threadpool_limits(1)
    packages = {"NumPy": "numpy", "numba": "numba"} | {name: PEERS[name] for name in peers}
    versions = ", ".join(f"{name} {version(package)}" for name, package in packages.items())
    print(f"mixsubmod {ms.__version__}, {versions}; seed {options.seed}; limit {options.time_limit:g} s\n")
    headings = ["Instance", "D", "Cost", "Chosen", "`auto`", *peers, "Times faster", "D'D", "Memory beyond D"]
    print(f"| {' | '.join(headings)} |\n{'|---' * len(headings)}|")
    ratios, notes = {}, []
    for name in dict.fromkeys(name for given in options.names for name in GROUPS.get(given, [given])):
        file, *_ = subset_instances.TABLES.get(name.partition(":")[0], [None])
        if file and not (options.data and (options.data / file).is_file()):
            notes.append(f"{name} is left out: it needs --data, a folder with {file}.")
            continue
        try:
            instance = subset_instances.regression(name, options.seed, options.data)
        except ValueError as error:
            raise SystemExit(f"Cannot build {name}: {error}. See --help.") from None
        cells, ratios[name] = measure(instance, peers, options.time_limit)
        print(f"| `{name}` | {' | '.join(cells)} |", flush=True)
    compared = [ratios[name] for name in GROUPS["peers"] if name in ratios]
    if compared and all(compared):
        notes.append(
            f"On {len(compared)} of the group `peers`, `auto` is {geometric_mean(compared):.3g} times faster "
            "than the better peer, in the geometric mean."
        )
    print("", *notes, sep="\n")


if __name__ == "__main__":
    main()
