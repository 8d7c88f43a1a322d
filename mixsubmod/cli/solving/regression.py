"""`mixsubmod solve regression`."""

from collections.abc import Sequence

import numpy as np

from mixsubmod.applications.selection import selection_from
from mixsubmod.cli.solving.request import Request
from mixsubmod.cli.solving.wording import aligned, more, setting, verdict
from mixsubmod.files.options import counted
from mixsubmod.files.reader import read_table

_MOST_COLUMNS = 30


def regress(
    request: Request,
    target: str,
    *,
    penalty: float | None,
    max_features: int | None,
    signed: bool,
    intercept: bool,
    groups: Sequence[str],
    ignored: Sequence[str],
) -> None:
    request.check()
    table = read_table(request.file, request.reading, [target])
    data = selection_from(table, target, ignored, intercept)
    if max_features is None:
        weight = data.default_penalty() if penalty is None else penalty
        rule = setting(f"penalty per column{' or group' if groups else ''}", weight, penalty)
    else:
        weight, rule = 0.0, f"at most {counted(max_features, 'column')}"
    problem = data.problem(weight, [data.group(table, names) for names in groups], signed)
    result = request.solve(problem, max_features)

    names = [column.name for column in data.columns]
    slopes, offset = data.coefficients(result.x)
    fitted = data.features @ slopes + offset
    residual = float(np.sum((data.target - fitted) ** 2))
    explained = 1 - residual / data.total_squares() if data.total_squares() else 1.0
    chosen = {names[index]: float(slopes[index]) for index in result.support}
    terms = [("(intercept)", offset)] if intercept else []

    found = f"{len(chosen):,} of {counted(len(names), 'column')} to predict {data.target_name}"
    left_out = f" ({data.incomplete_rows:,} more left out for missing values)" if data.incomplete_rows else ""
    rows = [[name, f"{value:.6g}"] for name, value in [*list(chosen.items())[:_MOST_COLUMNS], *terms]]
    summary = [
        f"{counted(len(fitted), 'row')}{left_out}; {rule}"
        + ("." if signed else "; no negative coefficients (--signed allows them)."),
        f"Chose {found}:",
        *aligned([["column", "coefficient"], *rows]),
        *more(len(chosen) - _MOST_COLUMNS),
        f"Residual sum of squares {residual:.10g}, R-squared {explained:.4f}.",
        verdict(result),
    ]
    listing = [*zip(names, slopes, strict=True), *terms]
    effects = [(names[index], slopes[index] * data.features[:, index].std()) for index in result.support]
    request.deliver(
        result,
        summary=summary,
        facts=lambda: {
            "penalty": weight,
            "columns": names,
            "coefficients": chosen,
            "intercept": offset,
            "residual_sum_of_squares": residual,
            "rows": len(fitted),
            "rows_left_out": data.incomplete_rows,
        },
        table={
            "column": np.array([name for name, _ in listing], dtype=object),
            "coefficient": np.array([value for _, value in listing]),
        },
        draw=lambda plots, path: plots.plot_regression(
            path, found, effects, data.target, fitted, data.target_name
        ),
    )
