"""The flags of `mixsubmod solve regression`."""

from typing import Any

import click

from mixsubmod.cli.solve.flags import Amount, reading_options, solving_options


@click.command()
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
    from mixsubmod.cli.solve.regression.run import regress
    from mixsubmod.cli.solve.request import Request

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
