"""Turn a picture's channels into upright grey levels, the same from every format."""

import numpy as np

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


def luminance(channels: np.ndarray, white: float) -> np.ndarray:
    """Grey levels from one channel, or from red, green and blue, along the last axis; `white` becomes 1."""
    if channels.shape[-1] == 1:
        return channels[..., 0].astype(float) / white
    red, green, blue = np.moveaxis(channels, -1, 0)
    grey = green.astype(float)
    # 0.299 R + 0.587 G + 0.114 B, arranged so that a grey pixel keeps its exact value.
    grey += 0.299 * (red - grey) + 0.114 * (blue - grey)
    return grey / white


def upright(grey: np.ndarray, orientation: int | None) -> np.ndarray:
    transposed, down, across = _ORIENTATIONS.get(orientation or 1, (False, 1, 1))
    return np.ascontiguousarray((grey.T if transposed else grey)[::down, ::across])
