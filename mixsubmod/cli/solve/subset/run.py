"""`mixsubmod solve subset`."""

import logging
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import click

from mixsubmod.applications.selection.select import select_columns
from mixsubmod.applications.selection.selection import Selection
from mixsubmod.applications.selection.sizes import fits_by_size
from mixsubmod.applications.selection.validation import LOG
from mixsubmod.cli.solve.progress import listening
from mixsubmod.cli.solve.request import Request
from mixsubmod.cli.solve.subset import facts, summary
from mixsubmod.cli.solve.subset.listing import headline
from mixsubmod.cli.solve.subset.predictions import predictions_for, read_new_rows
from mixsubmod.files.output import check_rows
from mixsubmod.files.reader import read_table

_PLOT_SHARE = 1 / 3  # of the time limit, given again to the searches that the picture needs


def select(request: Request, target: str, predict: str | None, **options: Any) -> None:
    """`options` are arguments of `select_columns`."""
    assert request.time_limit is not None
    time_limit = request.time_limit
    request.check(*([] if predict is None else [predict]))
    table = read_table(request.file, request.reading, [target])
    new_rows = None if predict is None else read_new_rows(predict, table, request.reading)
    if new_rows and request.output:
        check_rows(request.output, len(new_rows.rows))

    with request.watching() as progress, _validation_shown():
        selection = select_columns(
            table, target, solver=request.solver, time_limit=time_limit, progress=progress, **options
        )

    predictions = predictions_for(new_rows, selection.workings.equation) if new_rows else None
    request.deliver(
        selection.result,
        summary=summary.lines(selection, options, predictions, time_limit),
        facts=lambda: facts.of_selection(selection) | (predictions.facts() if predictions else {}),
        table=predictions.columns() if predictions else facts.selection_table(selection),
        draw=lambda _, path: _draw(path, selection, _PLOT_SHARE * time_limit),
    )


class _Echo(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        click.echo(record.getMessage(), err=True)


def _validation_shown() -> AbstractContextManager[None]:
    """Print each size's held-out score as it comes."""
    return listening(LOG.name, _Echo())


def _draw(path: Path, selection: Selection, seconds: float) -> None:
    from mixsubmod.figures.subsets import plot_selection

    workings = selection.workings
    model = workings.model
    fits = fits_by_size(model.design, workings.structure, model.fit, seconds)
    plot_selection(path, headline(workings.equation), workings.candidates, model, fits)
