"""Blobs: likely peaks, each known only by a centre, a width and a height (Lindeberg, 1998)."""

from typing import NamedTuple

import numpy as np

from mixsubmod.runtime.compiled import kernel


class Blobs(NamedTuple):
    """`centres` has a row for each blob. `scores` are responses in deviations of the noise at that scale."""

    centres: np.ndarray
    widths: np.ndarray
    heights: np.ndarray
    scores: np.ndarray

    @property
    def places(self) -> tuple[np.ndarray, ...]:
        """The centres as an index."""
        return tuple(np.rint(self.centres).astype(int).T)

    def where(self, chosen: np.ndarray) -> "Blobs":
        return Blobs(*(field[chosen] for field in self))

    def width_quantile(self, share: float) -> float:
        return float(np.quantile(self.widths, share, weights=np.sqrt(self.scores), method="inverted_cdf"))


def joined(*parts: Blobs) -> Blobs:
    return Blobs(*map(np.concatenate, zip(*parts, strict=True)))


def strongest(blobs: Blobs, shape: tuple[int, ...], bias: float) -> Blobs:
    """Of blobs that overlap, the one with the greatest height / width^bias. It takes their greatest score."""
    blobs = blobs.where(np.lexsort((-blobs.scores, -blobs.heights / blobs.widths**bias)))
    owners = _claim(_boxes(blobs, 0.4, shape), np.full((1, *shape)[-2:], -1, np.int32))
    scores = blobs.scores.copy()
    np.maximum.at(scores, owners, np.where(blobs.widths <= blobs.widths[owners], blobs.scores, 0))
    return blobs._replace(scores=scores).where(owners == np.arange(len(owners)))


def covered(blobs: Blobs, radius: float, shape: tuple[int, ...]) -> np.ndarray:
    """The samples within `radius` widths of a blob's centre."""
    mask = np.zeros((1, *shape)[-2:], bool)
    centres = np.pad(blobs.centres, [(0, 0), (2 - len(shape), 0)])
    _paint(_boxes(blobs, radius, shape), np.ascontiguousarray(centres), radius * blobs.widths, mask)
    return mask.reshape(shape)


def _boxes(blobs: Blobs, radius: float, shape: tuple[int, ...]) -> np.ndarray:
    """The first and last row and column of each blob. A series is a picture of one row."""
    reach = radius * blobs.widths[:, None]
    corners = np.clip(np.rint([blobs.centres - reach, blobs.centres + reach]), 0, np.array(shape) - 1)
    return np.hstack(list(np.pad(corners, [(0, 0), (0, 0), (2 - len(shape), 0)]))).astype(np.int64)


@kernel
def _claim(boxes: np.ndarray, taken: np.ndarray) -> np.ndarray:
    """For each box, an earlier box that it meets, or else itself."""
    owners = np.arange(len(boxes))
    for k in range(len(boxes)):
        for row in range(boxes[k, 0], boxes[k, 2] + 1):
            for column in range(boxes[k, 1], boxes[k, 3] + 1):
                if taken[row, column] >= 0:
                    owners[k] = min(owners[k], taken[row, column])
        if owners[k] == k:
            taken[boxes[k, 0] : boxes[k, 2] + 1, boxes[k, 1] : boxes[k, 3] + 1] = k
    return owners


@kernel
def _paint(boxes: np.ndarray, centres: np.ndarray, radii: np.ndarray, mask: np.ndarray) -> None:
    for k in range(len(boxes)):
        for row in range(boxes[k, 0], boxes[k, 2] + 1):
            for column in range(boxes[k, 1], boxes[k, 3] + 1):
                if (row - centres[k, 0]) ** 2 + (column - centres[k, 1]) ** 2 <= (radii[k] + 0.5) ** 2:
                    mask[row, column] = True
