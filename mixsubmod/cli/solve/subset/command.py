"""The flags of `mixsubmod solve subset`."""

from dataclasses import fields
from typing import Any

import click

from mixsubmod.cli.solve.flags import Amount, reading_options, solving_options

TIME_LIMIT = 30.0


@click.command(epilog=f"The search stops after {TIME_LIMIT:g} seconds, unless --time-limit says otherwise.")
@click.option("--target", required=True, metavar="NAME", help="The column to predict.")
@click.option(
    "--penalty", type=Amount(), metavar="LAMBDA", help="The charge for a column.  [default: from the data]"
)
@click.option(
    "--max-features", type=click.IntRange(min=0), metavar="K", help="Choose at most K columns instead."
)
@click.option(
    "--ridge",
    type=Amount(),
    metavar="R",
    help="Shrink the standardised coefficients, by about 1/(1+R).  [default: 0, or from the data]",
)
@click.option("--nonnegative", is_flag=True, help="Allow no negative coefficients.")
@click.option("--include", "included", multiple=True, metavar="NAME", help="Force a column in. Repeatable.")
@click.option("--ignore", "ignored", multiple=True, metavar="NAME", help="Leave a column out. Repeatable.")
@click.option(
    "--group", "groups", multiple=True, metavar="A,B,...", help="Count these columns as one. Repeatable."
)
@click.option("--weights", metavar="NAME", help="The column that holds each row's weight.")
@click.option(
    "--cv", type=click.IntRange(2, 100), metavar="K", help="Choose the size by K-fold cross-validation."
)
@click.option("--predict", metavar="FILE", help="Predict these rows. --output then gets the predictions.")
@solving_options
@reading_options
def subset(**flags: Any) -> None:
    """Find the best linear model for a table of numbers and categories.

    Minimises the residual sum of squares plus LAMBDA for each column used. Coefficients are signed, the
    intercept is free, and a category is chosen or left as a whole.
    """
    if flags["max_features"] is not None and flags["penalty"] is not None:
        raise click.UsageError("--max-features counts columns and charges none: leave out --penalty.")
    if flags["solver"] != "auto" and (flags["max_features"] is not None or flags["cv"]):
        raise click.UsageError("--max-features and --cv have a search of their own: leave out --solver.")
    from mixsubmod.cli.solve.request import Request
    from mixsubmod.cli.solve.subset.run import select

    time_limit = flags["time_limit"] = flags["time_limit"] or TIME_LIMIT
    request = Request(**{field.name: flags.pop(field.name) for field in fields(Request)})
    select(request, time_limit=time_limit, **flags)
