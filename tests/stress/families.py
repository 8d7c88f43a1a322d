"""The families of instances. A seed picks one, and that one's `run_trial` draws, solves and judges."""

from contextlib import nullcontext
from functools import partial

import numpy as np

import mixsubmod as ms
from tests.stress import forms, stiff, trial
from tests.stress.losses import pick

try:
    from mixsubmod.runtime.interpreter import interpreting
except ImportError:  # an earlier release, under --package
    interpreting = None

_INTERPRETED_SHARE = 0.15
_INTERPRETED_SECONDS = 0.5  # so that the slower trials change to machine code on their way

# Each with its share of the seeds. The slow ones are rare.
FAMILIES = {
    "small": (85.0, trial.run_trial),
    "stiff": (8.0, partial(trial.run_trial, draw=stiff.draw)),
    "planted": (1.5, forms.run_trial),
}
if hasattr(ms, "Logistic"):  # an earlier release, under --package, has only the quadratics
    from tests.stress import fields, linear_models

    FAMILIES["fields"] = (3.0, fields.run_trial)
    FAMILIES["linear models"] = (3.0, linear_models.run_trial)


def family_of(seed):
    return pick(np.random.default_rng([seed, 4]), {name: share for name, (share, _) in FAMILIES.items()})


def engine_of(seed):
    """Some seeds run the kernels as plain Python, as the `solve` commands do on a small problem."""
    if interpreting is None or np.random.default_rng([seed, 5]).random() >= _INTERPRETED_SHARE:
        return nullcontext()
    return interpreting(lambda function: _INTERPRETED_SECONDS)


def run_trial(seed, family=None, only=(), show=None):
    """None if the instance lacks one of the ways, kinds or routes in `only`."""
    family = family or family_of(seed)
    with engine_of(seed):
        found = FAMILIES[family][1](seed, only, show)
    return found and found._replace(family=family)
