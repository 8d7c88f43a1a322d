"""`mixsubmod solve quadratic`."""

import numpy as np

from mixsubmod.applications.quadratic import read_quadratic
from mixsubmod.cli.solve.request import Request
from mixsubmod.cli.solve.wording import aligned, more, setting, verdict

_MOST_ENTRIES = 20


def minimise(request: Request) -> None:
    request.check()
    problem, weight = read_quadratic(request.file, request.reading)
    result = request.solve(problem)

    x = result.x
    support = result.support
    found = f"{len(support):,} of {len(x):,} entries are nonzero"
    rows = [[str(index), f"{x[index]:.6g}"] for index in support[:_MOST_ENTRIES]]
    summary = [] if weight is None else [f"The file has no penalty: {setting('per entry', weight, None)}."]
    summary.append(found + (":" if rows else "."))
    if rows:
        summary += aligned([["index", "x"], *rows], 0) + more(len(support) - len(rows))
    request.deliver(
        result,
        summary=[*summary, verdict(result)],
        facts=lambda: {"x": x} if weight is None else {"x": x, "penalty": weight},
        table={"index": np.arange(len(x)), "x": x},
        draw=lambda plots, path: plots.plot_vector(path, found, x),
    )
