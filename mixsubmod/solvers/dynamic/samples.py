"""Small problems that between them reach every compiled loop of these methods."""

import numpy as np
import scipy.sparse as sp

from mixsubmod.model.losses import Denoising, Quadratic
from mixsubmod.model.losses.markov_field import MarkovField
from mixsubmod.model.penalties import Cardinality, Intervals
from mixsubmod.model.problem import Problem
from mixsubmod.solvers.samples import SIZE, noise

# Enough for the tree method to take a general quadratic.
_TREE_ENTRIES = 200


def field_series() -> list[Problem]:
    losses = Denoising(noise(SIZE), 0.8), MarkovField(noise(SIZE), 0.8, "huber")
    return [Problem(loss, Intervals(0.05)) for loss in losses]


def field_trees() -> list[Problem]:
    return [Problem(MarkovField(noise(_TREE_ENTRIES), 0.8, edges=_binary_tree()), Cardinality(0.1))]


def chains() -> list[Problem]:
    steps = sp.eye_array(SIZE - 1, SIZE, k=1) - sp.eye_array(SIZE - 1, SIZE)
    flat = Quadratic(steps.T @ steps, steps.T @ noise(SIZE - 1))
    return [Problem(flat, Intervals(0.05), -1.0, 1.0)]


def trees() -> list[Problem]:
    loss = Quadratic(2 * sp.eye_array(_TREE_ENTRIES) - _binary_tree(), noise(_TREE_ENTRIES))
    return [Problem(loss, Cardinality(0.1)), *chains()]


def _binary_tree() -> sp.csr_array:
    children = np.arange(1, _TREE_ENTRIES)
    links = np.ones(len(children)), (children, (children - 1) // 2)
    return sp.csr_array(links, shape=(_TREE_ENTRIES, _TREE_ENTRIES))
