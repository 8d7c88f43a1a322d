"""Turn a picture's channels into upright grey levels, the same from every format."""

import numpy as np

from mixsubmod.files.options import warn

# For each value of the Exif orientation: whether to transpose, then the steps along rows and columns.
_ORIENTATIONS = {
    2: (False, 1, -1),
    3: (False, -1, -1),
    4: (False, -1, 1),
    5: (True, 1, 1),
    6: (True, 1, -1),
    7: (True, -1, -1),
    8: (True, -1, 1),
}
ORIENTATION_TAG = 274
_RED_WEIGHT = 0.299  # of ITU-R BT.601; green has the rest
_BLUE_WEIGHT = 0.114
_LEAST_SCALE_ENTRIES = 64
_LARGEST_SCALE_STEP = 0.1  # the usual scales of 256 entries step by 0.02 or less


def luminance(channels: np.ndarray, white: float) -> np.ndarray:
    """Grey levels from one channel, or from red, green and blue, along the last axis; `white` becomes 1."""
    if channels.shape[-1] == 1:
        return channels[..., 0].astype(float) / white
    red, green, blue = np.moveaxis(channels, -1, 0)
    grey = green.astype(float)
    # 0.299 R + 0.587 G + 0.114 B, arranged so that a grey pixel keeps its exact value.
    grey += _RED_WEIGHT * (red - grey) + _BLUE_WEIGHT * (blue - grey)
    return grey / white


def is_colour_scale(palette: np.ndarray) -> bool:
    """Whether a palette, with a row of red, green and blue in [0, 1] for each entry, only displays levels.

    Such a scale, like "fire" or "jet", moves in small steps and ends brighter than it begins. The palette
    of a photograph jumps about.
    """
    if len(palette) < _LEAST_SCALE_ENTRIES or not np.ptp(palette, axis=1).any():
        return False
    first, last = luminance(palette[[0, -1]], 1.0)
    return bool(last > first and np.abs(np.diff(palette, axis=0)).max() <= _LARGEST_SCALE_STEP)


def warn_of_colour_scale(name: str) -> None:
    warn(f"{name} shows its levels in a scale of colours. The levels are read, and not the colours.")


def upright(grey: np.ndarray, orientation: int | None) -> np.ndarray:
    transposed, down, across = _ORIENTATIONS.get(orientation or 1, (False, 1, 1))
    return np.ascontiguousarray((grey.T if transposed else grey)[::down, ::across])
