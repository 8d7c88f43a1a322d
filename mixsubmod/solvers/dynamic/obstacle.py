"""A box that follows the samples of a series, for a squared roughness and a misfit that is not a square.

A constant box is as high everywhere as the one greatest sample, and then every message has many pieces. So
give each entry an *obstacle* t >= 0, above which its misfit rises with a slope of at least σ >= 0. The
least z that minimises Σ σ_i z_i + roughness over z >= t has no negative derivative, as `extent` asks. It
hangs from the high obstacles like a heavy rope.
"""

from typing import Any

import numpy as np

from mixsubmod.runtime.compiled import kernel, record_type, subroutine
from mixsubmod.solvers.dynamic.extent import MARGIN
from mixsubmod.solvers.dynamic.terms import HUBER, POISSON, Edges, Misfits, at

# The Poisson misfit's obstacle lies this many standard deviations above the count.
_DEVIATIONS = 2.0

# An entry that touches its obstacle, with the free entries since the last such one eliminated.
_CONTACT = record_type(
    [
        ("entry", np.int64),
        ("stiffness", float),  # the force between this contact and the last, for a difference of 1
        ("slope", float),  # its own σ, and its share of those of the eliminated entries
    ]
)
# An entry that left its obstacle: z = left_share · z[left] + right_share · z[right] - sag.
_RELEASE = record_type(
    [
        ("entry", np.int64),
        ("left", np.int64),
        ("right", np.int64),
        ("left_share", float),
        ("right_share", float),
        ("sag", float),
    ]
)


def obstacle_extent(misfits: Misfits, edges: Edges, sign: float) -> np.ndarray:
    """How far from zero an optimum goes on the side `sign`. The misfits have no linear terms."""
    obstacles, slopes = _obstacles(misfits, sign)
    heights = np.where(misfits.weights > 0, obstacles, 0.0)
    scratch = np.empty(edges.n + 1, dtype=_CONTACT), np.empty(edges.n + 1, dtype=_RELEASE)
    _hang(edges.weights, misfits.weights * slopes, heights, *scratch)
    return MARGIN * heights


def _obstacles(misfits: Misfits, sign: float) -> tuple[np.ndarray, np.ndarray]:
    """Each entry's t and σ. A higher t has a greater σ, so that z comes down sooner after it."""
    samples = sign * misfits.samples
    if misfits.kind == POISSON:
        assert sign > 0
        means = np.maximum(samples + _DEVIATIONS * np.sqrt(samples), misfits.background)
        return means - misfits.background, 1.0 - samples / np.where(samples > 0, means, 1.0)
    if misfits.kind == HUBER:
        obstacles = np.maximum(samples + min(misfits.delta, float(samples.std())), 0.0)
        return obstacles, np.minimum(obstacles - samples, misfits.delta)
    return np.maximum(samples, 0.0), np.ones(len(samples))


@kernel(allocates=False)
def _hang(
    weights: np.ndarray, slopes: np.ndarray, heights: np.ndarray, contacts: np.ndarray, releases: np.ndarray
) -> None:
    """Raise `heights` from the obstacles to z, in linear time, as a convex hull is found.

    Invariant: each contact on the stack but the last would sink below its obstacle if it were released. A
    release only raises z, so an entry that was released stays above its obstacle.
    """
    n = len(heights)
    depth = 0
    released = 0
    for entry in range(n + 1):  # the last is a mere end, with no edge
        stiffness = 2.0 * at(weights, entry - 1) if 0 < entry < n else 0.0
        slope = slopes[entry] if entry < n else 0.0
        while depth > 0 and contacts[depth - 1].stiffness + stiffness > 0:
            contact = contacts[depth - 1]
            left = contacts[max(depth - 2, 0)]  # the first contact has no stiffness, and so no use for it
            release = releases[released]
            release.entry = contact.entry
            release.left = left.entry
            release.right = min(entry, n - 1)
            release.left_share = contact.stiffness / (contact.stiffness + stiffness)
            release.right_share = stiffness / (contact.stiffness + stiffness)
            release.sag = contact.slope / (contact.stiffness + stiffness)
            if _height(release, heights) <= heights[contact.entry]:
                break
            left.slope += release.left_share * contact.slope
            slope += release.right_share * contact.slope
            stiffness *= release.left_share
            released += 1
            depth -= 1
        contacts[depth].entry = entry
        contacts[depth].stiffness = stiffness
        contacts[depth].slope = slope
        depth += 1

    for index in range(released - 1, -1, -1):
        release = releases[index]
        heights[release.entry] = max(heights[release.entry], _height(release, heights))


@subroutine
def _height(release: Any, heights: np.ndarray) -> float:
    mean = release.left_share * heights[release.left] + release.right_share * heights[release.right]
    return mean - release.sag
