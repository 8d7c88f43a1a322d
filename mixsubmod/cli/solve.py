"""`mixsubmod solve`: the flags. The work is in `cli/solving`, imported late to keep `--help` instant."""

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
)
reading_options = _all_of(
    click.option("--decimal", type=click.Choice(["point", "comma"]), help="The decimal mark, if in doubt."),
    click.option("--day-first/--month-first", default=None, help="How to read 01/02/2024, if in doubt."),
    click.option("--encoding", metavar="NAME", help="The text encoding, such as cp1250, if in doubt."),
    click.option("--sheet", metavar="NAME", help="The sheet to read, if several hold data."),
)


@click.group()
def solve() -> None:
    """Solve a problem on your own data. FILE may be - for standard input."""


@solve.command()
@click.option("--column", metavar="NAME", help="The series, if the table has several numeric columns.")
@click.option("--smoothness", type=Amount(), metavar="MU", help="[default: chosen from the data]")
@click.option("--penalty", type=Amount(), metavar="LAMBDA", help="[default: chosen from the data]")
@click.option("--signed", is_flag=True, help="Allow negative values in the answer.")
@solving_options
@reading_options
def denoising(
    column: str | None, smoothness: float | None, penalty: float | None, signed: bool, **rest: Any
) -> None:
    """Find the bursts in a series, or the bright spots in an image.

    Minimises half the squared misfit, plus MU times the squared differences of neighbours, plus LAMBDA for
    each nonzero sample and, in a series, for each burst. FILE is a table, a PNG, JPEG or TIFF picture, or
    .npy. For an image, --output may also be .png or .npy.
    """
    from mixsubmod.cli.solving.denoising import denoise
    from mixsubmod.cli.solving.request import Request

    denoise(Request(**rest), column, smoothness, penalty, signed)


@solve.command()
@click.option("--target", required=True, metavar="NAME", help="The column to predict.")
@click.option("--penalty", type=Amount(), metavar="LAMBDA", help="[default: chosen from the data]")
@click.option(
    "--max-features", type=click.IntRange(min=0), metavar="K", help="Choose at most K columns instead."
)
@click.option("--signed", is_flag=True, help="Allow negative coefficients.")
@click.option("--no-intercept", is_flag=True, help="Fit through the origin.")
@click.option(
    "--group", "groups", multiple=True, metavar="A,B,...", help="Charge these columns once. Repeatable."
)
@click.option("--ignore", "ignored", multiple=True, metavar="NAME", help="Leave this column out. Repeatable.")
@solving_options
@reading_options
def regression(
    target: str,
    penalty: float | None,
    max_features: int | None,
    signed: bool,
    no_intercept: bool,
    groups: tuple[str, ...],
    ignored: tuple[str, ...],
    **rest: Any,
) -> None:
    """Choose the columns that best predict a target.

    Minimises the residual sum of squares plus LAMBDA for each column used.
    """
    if max_features is not None and (penalty is not None or groups):
        raise click.UsageError(
            "--max-features counts columns and charges none: leave out --penalty and --group."
        )
    if max_features is not None and rest["solver"] != "auto":
        raise click.UsageError("--max-features has a search of its own: leave out --solver.")
    from mixsubmod.cli.solving.regression import regress
    from mixsubmod.cli.solving.request import Request

    regress(
        Request(**rest),
        target,
        penalty=penalty,
        max_features=max_features,
        signed=signed,
        intercept=not no_intercept,
        groups=groups,
        ignored=ignored,
    )


@solve.command()
@click.option(
    "--products", metavar="FILE", help="A table of product, unit_cost, supplier, startup_cost, ceiling."
)
@click.option(
    "--top",
    type=click.IntRange(min=1),
    default=20,
    show_default=True,
    metavar="N",
    help="Price N best sellers.",
)
@click.option("--date-column", metavar="NAME", help="[default: found by its usual names]")
@click.option("--product-column", metavar="NAME", help="[default: found by its usual names]")
@click.option("--quantity-column", metavar="NAME", help="[default: found by its usual names]")
@click.option(
    "--price-column", metavar="NAME", help="The price of one unit. [default: found by its usual names]"
)
@solving_options
@reading_options
def pricing(products: str | None, top: int, **rest: Any) -> None:
    """Choose the products to stock, and their prices, from a sales history.

    Fits weekly demand to prices, then maximises profit less the start-up cost of each supplier used.
    """
    from mixsubmod.cli.solving.pricing import price
    from mixsubmod.cli.solving.request import Request

    named = {role: rest.pop(f"{role}_column") for role in ("date", "product", "quantity", "price")}
    price(Request(**rest), products, top, {role: name for role, name in named.items() if name is not None})


@solve.command()
@solving_options
def quadratic(**rest: Any) -> None:
    """Minimise x'Qx + p'x + constant + penalty, given as JSON or .npz."""
    from mixsubmod.cli.solving.quadratic import minimise
    from mixsubmod.cli.solving.request import Request

    minimise(Request(**rest))
