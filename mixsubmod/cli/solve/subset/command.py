"""The flags of `mixsubmod solve subset`."""

from dataclasses import fields
from typing import Any

import click

from mixsubmod.cli.solve.flags import Amount, reading_options, solving_options

TIME_LIMIT = 30.0


@click.command(epilog=f"The search stops after {TIME_LIMIT:g} seconds, unless --time-limit says otherwise.")
@click.option("--target", required=True, metavar="NAME", help="The column to predict.")
@click.option(
    "--loss",
    type=click.Choice(["squared", "logistic", "poisson", "huber"]),
    help="For numbers, yes or no, counts, or numbers with outliers.  [default: squared; logistic for text]",
)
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
    help="Shrink the standardised coefficients.  [default: 0, or from the data]",
)
@click.option("--nonnegative", is_flag=True, help="Allow no negative coefficients.")
@click.option("--include", multiple=True, metavar="NAME", help="Force a column in. Repeatable.")
@click.option("--ignore", multiple=True, metavar="NAME", help="Leave a column out. Repeatable.")
@click.option("--group", multiple=True, metavar="A,B,...", help="Count these columns as one. Repeatable.")
@click.option("--weights", metavar="NAME", help="The column that holds each row's weight.")
@click.option(
    "--log",
    multiple=True,
    metavar="NAME",
    help="Take the logarithm of a column, or of the target. Repeatable.",
)
@click.option(
    "--expand",
    type=click.Choice(["squares", "products"]),
    help="Also offer the numeric columns' squares, or their squares and products.",
)
@click.option(
    "--missing",
    type=click.Choice(["drop", "fill"]),
    default="drop",
    show_default=True,
    help="Leave out the rows that lack a value, or fill it in.",
)
@click.option(
    "--cv", type=click.IntRange(2, 100), metavar="K", help="Choose the size by K-fold cross-validation."
)
@click.option("--cv-group", metavar="NAME", help="Hold out together the rows that share this column's value.")
@click.option(
    "--stability",
    type=click.IntRange(1, 10_000),
    metavar="N",
    help="Repeat the choice on N resamples of the rows.",
)
@click.option("--predict", metavar="FILE", help="Predict these rows. --output then gets the predictions.")
@solving_options
@reading_options
def subset(target: str, predict: str | None, group: tuple[str, ...], **flags: Any) -> None:
    """Find the best linear model for a table of numbers and categories.

    Minimises the residual sum of squares, or the deviance of another loss, plus LAMBDA for each column used.
    Coefficients are signed, the intercept is free, and a category is chosen or left as a whole.
    """
    from mixsubmod.cli.solve.request import Request
    from mixsubmod.cli.solve.subset.run import select

    flags["time_limit"] = flags["time_limit"] or TIME_LIMIT
    request = Request(**{field.name: flags.pop(field.name) for field in fields(Request)})
    select(request, target, predict, group=[split_names(names) for names in group], **flags)


def split_names(names: str) -> list[str]:
    """The names in a list like `s1, s2,s3`."""
    return [name.strip() for name in names.split(",") if name.strip()]
