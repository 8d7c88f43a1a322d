"""The table of a picture: the chosen spots that the exact solve holds, with their outlines and sizes."""

import numpy as np
from scipy import ndimage

from mixsubmod.applications.peaks.candidates import PICTURE_FOOT
from mixsubmod.applications.peaks.choice import Choice
from mixsubmod.applications.peaks.explanation import Explanation
from mixsubmod.applications.peaks.forward_search import FLANK
from mixsubmod.applications.peaks.grids import blurred, filled, label_maxima
from mixsubmod.applications.peaks.noise_models import Recording
from mixsubmod.applications.peaks.table import Extents, Table, standard_errors

_WIDTHS_PER_BLUR = 6  # lighter than the ladder's smoothing, so that it widens a spot by under a tenth
_TAIL = 0.75  # diameters beyond its upper half, where a Gaussian is down to 1%; further out is noise
_CLEAR_SCORE = (
    10.0  # deviations; clearer spots need less smoothing, which would carry their outlines outwards
)


def picture_table(data: Recording, choice: Choice, fit: Explanation, support: np.ndarray) -> Table:
    """A spot's centre and width are the centroid and the diameter of what lies above half its height."""
    residual = filled(data.y - fit.baseline, data.known)
    deviation = choice.rung.cells.width / _WIDTHS_PER_BLUR
    smooth = blurred(residual, deviation) / blurred(np.ones(residual.shape), deviation)
    tops = label_maxima(smooth, fit.regions, choice.peaks.number)
    kept = (label_maxima(support, fit.regions, len(tops)) > 0) & (tops > 0)

    own_top = np.r_[np.inf, tops][fit.regions]
    feet = np.maximum(FLANK[2] * fit.noise * data.model.spread(fit.level), PICTURE_FOOT * own_top)
    clearness = np.median(choice.peaks.score) / _CLEAR_SCORE if len(tops) else 1
    lighter = min(deviation, max(deviation / clearness, 1))
    upper_half = smooth > own_top / 2
    diameters = 2 * np.sqrt(np.bincount(fit.regions[upper_half], minlength=len(tops) + 1) / np.pi)
    is_near = ndimage.distance_transform_edt(~upper_half) <= _TAIL * diameters[fit.regions]
    inside = upper_half | (is_near & (blurred(residual, lighter) >= feet))
    labels = np.r_[0, np.cumsum(kept) * kept].astype(np.int32)[fit.regions] * inside
    regions = np.flatnonzero(kept)
    tops = tops[kept]

    places = np.nonzero(labels)
    numbers = labels[places] - 1

    def sums(terms: np.ndarray) -> np.ndarray:
        return np.bincount(numbers, terms, len(tops))

    weights = np.maximum(smooth[places] - tops[numbers] / 2, 0)
    row, column = (sums(weights * place) / sums(weights) for place in places)
    extents = Extents(
        region=regions,
        top=np.ravel_multi_index((np.rint(row).astype(int), np.rint(column).astype(int)), labels.shape),
        # Scaling the smooth shape to the data undoes the loss of height, without picking the noisiest pixel.
        height=tops * sums(weights * residual[places]) / sums(weights * smooth[places]),
        total=sums(residual[places]),
        samples=np.bincount(numbers, minlength=len(tops)),
        upper_half=sums(weights > 0),
    )
    errors = standard_errors(extents, choice, fit, data.model)
    columns = {
        "row": row,
        "column": column,
        "height": extents.height,
        "area": extents.total,
        "width": 2 * np.sqrt(extents.upper_half / np.pi),
        "pixels": extents.samples,
        "score": choice.peaks.score[regions],
        "height_error": errors.height,
        "area_error": errors.total,
        "cut_off": choice.peaks.cut_off[regions],
    }
    return Table(columns, labels)
