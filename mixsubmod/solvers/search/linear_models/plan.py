"""Choose the parts of the search for a linear model's loss."""

from functools import lru_cache

import numpy as np

from mixsubmod.model.losses.linear_model import LinearModel
from mixsubmod.solvers.search.fits import FitBound
from mixsubmod.solvers.search.linear_models.certified_leaps import CertifiedLeaps
from mixsubmod.solvers.search.linear_models.newton_model import NewtonModel
from mixsubmod.solvers.search.linear_models.ridge_bound import RidgeBound
from mixsubmod.solvers.search.local_search import LocalSearch
from mixsubmod.solvers.settings import settings

_SEPARATION_ADVICE = (
    "Some columns separate the rows, so a fit on them has no finite coefficients, and little can be ruled "
    "out. A ridge would help."
)
_NO_RIDGE_ADVICE = "With so many columns and no ridge, little can be ruled out. A ridge would help."
_WEAK_RIDGE_ADVICE = (
    "The ridge is small beside the loss's curvature, so it rules out little. A larger one would help."
)


def search_linear_model(fits: FitBound, loss: LinearModel, nodes: float) -> None:
    """The perspective bound where a ridge is needed or strong, and otherwise certified leaps and bounds."""
    items = fits.items
    tree = fits.tree
    fits.monitor.raise_bound(0.0)
    root = items.root(fits.monitor.bound)
    model_at = lru_cache(1)(lambda point: NewtonModel(loss, np.frombuffer(point)))
    local = LocalSearch(fits, lambda x: model_at(x.tobytes()))
    curvatures = local.model_at(np.zeros(loss.n)).diagonal

    chosen = settings().search
    is_large = items.n > min(chosen.certified_columns, len(loss.target))
    has_ridge = loss.least_curvatures is not None
    is_strong = has_ridge and np.median(loss.ridges / curvatures) > chosen.strong_ridge
    if has_ridge and not is_strong:
        fits.monitor.note(advice=_WEAK_RIDGE_ADVICE)
    elif is_large and not has_ridge:
        fits.monitor.note(advice=_NO_RIDGE_ADVICE)

    suits_relaxation = (is_large or is_strong) and items.n > chosen.certified_entries
    if has_ridge and (suits_relaxation or not items.additive):
        relaxation = RidgeBound(fits, loss, curvatures)
        local.may_improve = relaxation.may_improve
        local.start()
        tree.search(root, [items.settle, relaxation, local], relaxation.branch, nodes)
        return

    local.start()
    if not has_ridge and not is_large:
        fits.fit_root(root)
        if fits in root.hints and loss.is_separated(root.hints[fits].x):
            fits.monitor.note(advice=_SEPARATION_ADVICE)
    leaps = CertifiedLeaps(fits, loss)
    tree.search(root, [items.settle, leaps.bound], leaps, nodes)
