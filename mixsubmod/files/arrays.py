"""Read NumPy files and JSON documents. Nothing is unpickled."""

import io
import json
from collections import Counter
from typing import Any

import numpy as np

from mixsubmod.files import limits
from mixsubmod.files.blocks import require_first_block
from mixsubmod.files.encoding import to_utf8
from mixsubmod.files.missing import coded_entries
from mixsubmod.files.options import DETECT, ReadOptions, quoted
from mixsubmod.files.source import ZIP, Source, damage_reported
from mixsubmod.model.errors import InputError

NPY = b"\x93NUMPY"


def read_npy(source: Source, options: ReadOptions = DETECT) -> np.ndarray:
    """A real array of any shape, as floats, with NaN for missing entries."""
    require_first_block(source.name, options.block)
    array = _load(source)
    if array.dtype.kind not in "biuf":
        raise InputError(f"{source.name} must hold real numbers, not {array.dtype}.")
    limits.require_within(source.name, array.size, limits.MAX_PIXELS, "entries")
    return np.where(coded_entries(source.name, array, options.missing_values), np.nan, array.astype(float))


def read_document(source: Source) -> dict[str, Any]:
    """The named arrays of an `.npz` file, or the members of a JSON object."""
    if source.data.startswith(ZIP):
        return _load(source)
    limits.require_within(source.name, len(source.data), limits.MAX_JSON_BYTES, "bytes of JSON")

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        for key, count in Counter(key for key, _ in pairs).items():
            if count > 1:
                raise InputError(f"{source.name} gives {quoted(key)} twice.")
        return dict(pairs)

    if source.data.startswith((NPY, b"\x80")):
        raise InputError(f"{source.name} is a single array or a pickle. Save Q and p with numpy.savez.")
    try:
        document = json.loads(to_utf8(source), object_pairs_hook=without_repeats, parse_int=float)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"{source.name} is neither .npz nor valid JSON: {error.msg} at {place}.") from None
    except RecursionError:
        raise InputError(f"{source.name} is nested too deeply: a problem needs four levels.") from None
    if not isinstance(document, dict):
        raise InputError(f'{source.name} must hold a JSON object, like {{"Q": ..., "p": ...}}.')
    return document


def _load(source: Source) -> Any:
    with damage_reported(source.name):
        try:
            loaded = np.load(io.BytesIO(source.data), allow_pickle=False)
            return loaded if isinstance(loaded, np.ndarray) else dict(loaded)
        except MemoryError as error:
            raise InputError(
                f"{source.name} declares an array that is too large for memory: {error}"
            ) from None
        except ValueError as error:
            if "pickle" in str(error):
                raise InputError(
                    f"{source.name} holds pickled Python objects, which are never loaded. Save plain arrays."
                ) from None
            raise InputError(f"{source.name} is damaged or cut short: {error}") from None
