"""Read a file that may hold a series or a picture."""

from collections.abc import Callable, Mapping

import numpy as np

from mixsubmod.files.arrays import NPY, read_npy
from mixsubmod.files.images import is_image, read_image
from mixsubmod.files.limits import MAX_MAGNITUDE
from mixsubmod.files.options import DETECT, ReadOptions
from mixsubmod.files.series import Series
from mixsubmod.files.source import Source, read_source
from mixsubmod.model.errors import InputError


def read_signal(
    file: str,
    table_settings: Mapping[str, str | None],
    from_table: Callable[[Source], Series],
    options: ReadOptions = DETECT,
) -> Series | np.ndarray:
    """A series, or a picture as a matrix. `table_settings` may have values only if the file is a table."""
    source = read_source(file)
    if not (is_image(source) or source.data.startswith(NPY)):
        return from_table(source)
    for name, value in table_settings.items():
        if value is not None:
            raise InputError(f"{name} is for tables, and {source.name} is not one.")
    y = read_image(source, options) if is_image(source) else read_npy(source, options)
    _require_signal(source.name, y)
    is_vector = y.size == max(y.shape) and not is_image(source)
    return Series(y.ravel(), np.arange(1, y.size + 1), "value") if is_vector else y


def _require_signal(name: str, y: np.ndarray) -> None:
    if y.ndim not in (1, 2):
        raise InputError(f"{name} has shape {y.shape}; a series has one axis and a grey image two.")
    if np.isnan(y).all():
        raise InputError(f"{name} has no values.")
    if (huge := np.abs(y) > MAX_MAGNITUDE).any():
        raise InputError(f"{name}: entry {np.argwhere(huge)[0].tolist()} is infinite or above 1e100.")
