"""The flags that every solve command shares, and the steps that they decide."""

import json
import math
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import click
import numpy as np

import mixsubmod as ms
from mixsubmod.cli.solve.progress import compile_notice, progress_line
from mixsubmod.cli.solve.wording import REMARKS
from mixsubmod.files.options import ReadOptions
from mixsubmod.files.output import TABLE_SUFFIXES, check_destination, write_table
from mixsubmod.model.errors import InputError
from mixsubmod.model.problem import Problem
from mixsubmod.model.result import Iteration, Result
from mixsubmod.solvers.registry import check_solver

PLOT_SUFFIXES = (".png", ".pdf", ".svg")


@dataclass(frozen=True, kw_only=True)
class Request:
    file: str
    solver: str
    time_limit: float | None
    output: Path | None
    plot: Path | None
    as_json: bool
    decimal: Literal["point", "comma"] | None = None
    day_first: bool | None = None
    encoding: str | None = None
    sheet: str | None = None
    missing_values: tuple[str, ...] = ()
    block: int | None = None

    @property
    def reading(self) -> ReadOptions:
        return ReadOptions(
            decimal=self.decimal,
            day_first=self.day_first,
            encoding=self.encoding,
            sheet=self.sheet,
            missing_values=self.missing_values,
            block=self.block,
        )

    def check(self, *other_inputs: str, suffixes: Collection[str] = TABLE_SUFFIXES) -> None:
        """Refuse bad flags before any time is spent."""
        inputs = (self.file, *other_inputs)
        if inputs.count("-") > 1:
            raise InputError("Only one of the files can come from standard input.")
        if self.output:
            check_destination("--output", self.output, suffixes, inputs)
        if self.plot:
            check_destination("--plot", self.plot, PLOT_SUFFIXES, inputs)
        if self.output and self.plot and self.output.resolve() == self.plot.resolve():
            raise InputError(f"--output and --plot both name {self.plot}.")
        check_solver(self.solver, {})

    @contextmanager
    def watching(self) -> Iterator[Callable[[Iteration], None]]:
        """Show signs of life during the block, which gets the callback to give to its solver."""
        task = "Solving" if self.time_limit else "Solving, with no --time-limit"
        with compile_notice(), progress_line(task) as progress:
            yield progress

    def solve(self, problem: Problem) -> Result:
        with self.watching() as progress:
            return ms.solve(problem, self.solver, time_limit=self.time_limit, progress=progress)

    def deliver(
        self,
        result: Result,
        *,
        summary: list[str],
        facts: Callable[[], Mapping[str, Any]],
        table: Mapping[str, np.ndarray] | None,
        draw: Callable[[Any, Path], None],
    ) -> None:
        """Write the files, and print the answer even if that fails. `draw` gets `figures.answers`."""
        try:
            if self.output and table is not None:
                write_table(self.output, table)
            if self.plot:
                from mixsubmod.figures import answers

                draw(answers, self.plot)
        finally:
            if self.as_json:
                click.echo(json.dumps(_plain({**_result_facts(result), **facts()}), allow_nan=False))
            else:
                click.echo("\n".join(summary))


def _result_facts(result: Result) -> dict[str, Any]:
    names = ("cost", "lower_bound", "gap", "status", "solver", "method", "seconds", "support")
    remarks = {key: result.details[key] for key in REMARKS if result.details.get(key)}
    return {name: getattr(result, name) for name in names} | remarks


def _plain(value: Any) -> Any:
    """JSON has no infinity or NaN, so a missing bound is null."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist() if value.dtype.kind in "biu" else _plain(value.tolist())
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
