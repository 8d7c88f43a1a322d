"""The flags that the `solve` commands share."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

Command = Callable[..., None]


class Amount(click.FloatRange):
    """A finite number of at least zero; `FloatRange` alone lets `nan` and `inf` through."""

    name = "number"

    def __init__(self, positive: bool = False) -> None:
        super().__init__(min=0, min_open=positive)

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        number = super().convert(value, param, ctx)
        if not math.isfinite(number):
            self.fail(f"{value} is not a finite number.", param, ctx)
        return number


def _all_of(*decorators: Callable[[Command], Command]) -> Callable[[Command], Command]:
    def decorate(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


_OUTPUT = click.Path(path_type=Path, readable=False)
solving_options = _all_of(
    click.argument("file"),
    click.option("--solver", default="auto", show_default=True, metavar="NAME", help="See `mixsubmod list`."),
    click.option(
        "--time-limit", type=Amount(True), metavar="SECONDS", help="Stop with the best answer so far."
    ),
    click.option(
        "--output", type=_OUTPUT, metavar="FILE", help="Write the answer as .csv, .parquet or .xlsx."
    ),
    click.option("--plot", type=_OUTPUT, metavar="FILE", help="Draw the answer as .png, .pdf or .svg."),
    click.option("--json", "as_json", is_flag=True, help="Print JSON instead of a summary."),
    click.option(
        "--missing-value",
        "missing_values",
        multiple=True,
        metavar="TEXT",
        help="A word or number that marks a missing value, such as -9999. May be repeated.",
    ),
    click.option(
        "--block",
        type=click.IntRange(min=1),
        metavar="N",
        help="The block of data, or the picture, to read if the file holds several.",
    ),
)
reading_options = _all_of(
    click.option("--decimal", type=click.Choice(["point", "comma"]), help="The decimal mark, if in doubt."),
    click.option("--day-first/--month-first", default=None, help="How to read 01/02/2024, if in doubt."),
    click.option("--encoding", metavar="NAME", help="The text encoding, such as cp1250, if in doubt."),
    click.option("--sheet", metavar="NAME", help="The sheet to read, if several hold data."),
)
