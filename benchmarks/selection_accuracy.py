"""Held-out error and model size of `solve subset`, beside the lasso and forward selection.

python -m benchmarks.selection_accuracy FILE:TARGET... [--repeats N] [--time-limit SECONDS]
"""

import warnings
from pathlib import Path

import click
import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LassoCV, LinearRegression
from sklearn.model_selection import RepeatedKFold
from sklearn.preprocessing import StandardScaler

from mixsubmod.applications.selection.design import design_of
from mixsubmod.applications.selection.families import SQUARED
from mixsubmod.applications.selection.folds import Fold, shuffled_splits
from mixsubmod.applications.selection.forward import forward_selection
from mixsubmod.applications.selection.model import choose_model
from mixsubmod.applications.selection.settings import Settings
from mixsubmod.applications.selection.tables import Recipe, mixed_candidates
from mixsubmod.files.reader import read_table

FOLDS = 5


def subset(train, structure, folds, seconds):
    """Each method returns its coefficients, its intercept, and whether it proved them best."""
    fit = choose_model(train, structure, Settings(), time_limit=seconds / 3).fit
    return fit.coefficients, fit.intercept, fit.proven


def subset_cv(train, structure, folds, seconds):
    folds = [Fold(train.rows(inner), train.rows(held_out)) for inner, held_out in folds]
    fit = choose_model(train, structure, Settings(), folds=folds, time_limit=seconds).fit
    return fit.coefficients, fit.intercept, fit.proven


def lasso(train, structure, folds, seconds):
    scaler = StandardScaler().fit(train.features)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # from the smallest alphas, on wide tables
        model = LassoCV(cv=folds, max_iter=5000).fit(scaler.transform(train.features), train.target)
    slopes = model.coef_ / scaler.scale_
    return slopes, model.intercept_ - scaler.mean_ @ slopes, None


def forward_models(data):
    order, _ = forward_selection(design_of(data))
    models = [(np.zeros(data.features.shape[1]), data.target.mean())]
    for size in range(1, len(order) + 1):
        fit = LinearRegression().fit(data.features[:, order[:size]], data.target)
        slopes = np.zeros(data.features.shape[1])
        slopes[order[:size]] = fit.coef_
        models.append((slopes, fit.intercept_))
    return models


def forward(train, structure, folds, seconds):
    """Stopped at the size with the least error over the same inner folds."""
    curves = []
    for inner, held_out in folds:
        test = train.rows(held_out)
        curves.append(
            [SQUARED.deviance(test, test.features @ x + b) for x, b in forward_models(train.rows(inner))]
        )
    size = np.argmin([sum(errors) for errors in zip(*curves, strict=False)])
    return *forward_models(train)[size], None


METHODS = {"`subset`": subset, "`subset --cv 5`": subset_cv, "`LassoCV`": lasso, "Forward selection": forward}


def scores(method, data, structure, repeats, seconds):
    """The held-out mean squared error, the size and the proof, for each outer fold."""
    for inner, held_out in RepeatedKFold(n_splits=FOLDS, n_repeats=repeats, random_state=0).split(
        data.target
    ):
        train, test = data.rows(inner), data.rows(held_out)
        slopes, intercept, proven = method(train, structure, shuffled_splits(len(inner), FOLDS), seconds)
        yield (
            SQUARED.deviance(test, test.features @ slopes + intercept) / len(held_out),
            structure.size(slopes),
            proven,
        )


@click.command(help=__doc__)
@click.argument("tables", nargs=-1, required=True)
@click.option("--repeats", default=1, show_default=True, help="How many times to split into five folds.")
@click.option("--time-limit", default=4.5, show_default=True, help="For a fit with --cv; a third without.")
def main(tables, repeats, time_limit):
    click.echo("| Data | Method | Held-out error | Standard error | Columns | Proven |\n" + "|---" * 6 + "|")
    for file, target in (entry.rsplit(":", 1) for entry in tables):
        candidates = mixed_candidates(read_table(file), Recipe(target=target))
        structure = candidates.structure([], (), nonnegative=False)
        for name, method in METHODS.items():
            found = scores(method, candidates.data, structure, repeats, time_limit)
            errors, sizes, proofs = zip(*found, strict=True)
            proven = "" if proofs[0] is None else f"{sum(proofs)} of {len(proofs)}"
            click.echo(
                f"| {Path(file).name.split('.')[0]} | {name} | {np.mean(errors):.4g} | "
                f"{np.std(errors, ddof=1) / np.sqrt(FOLDS):.3g} | {np.mean(sizes):.1f} | {proven} |"
            )


if __name__ == "__main__":
    main()
