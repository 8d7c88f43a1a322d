"""Read a picture as grey levels."""

import io
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from mixsubmod.files import limits
from mixsubmod.files.blocks import chosen_picture
from mixsubmod.files.grey_levels import (
    ORIENTATION_TAG,
    is_colour_scale,
    luminance,
    upright,
    warn_of_colour_scale,
)
from mixsubmod.files.missing import coded_entries
from mixsubmod.files.options import DETECT, ReadOptions, warn
from mixsubmod.files.source import Source
from mixsubmod.model.errors import InputError

_PNG = b"\x89PNG"
_JPEG = b"\xff\xd8\xff"
_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_PNG_DEPTH_BYTE = 24
_DEEP_BITS = 16
_BYTE_WHITE = 255
_RGB = 3  # channels


def is_image(source: Source) -> bool:
    return source.data.startswith((_PNG, _JPEG, *_TIFF))


def read_image(source: Source, options: ReadOptions = DETECT) -> np.ndarray:
    """Upright, with integers over their type's largest value, and colour as luminance.

    Pixels are NaN if they are transparent, or if their stored value is a code for a missing one.
    """
    with _failures_reported(source.name):
        if source.data.startswith(_TIFF):
            from mixsubmod.files.tiff import read_tiff

            return read_tiff(source, options)
        return _read_with_pillow(source, options)


def _read_with_pillow(source: Source, options: ReadOptions) -> np.ndarray:
    from PIL import Image

    name = source.name
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)  # our own limit is lower
            opened = Image.open(io.BytesIO(source.data), formats=["PNG", "JPEG"])
    except Image.DecompressionBombError:
        raise InputError(f"{name} is too large: the limit is {limits.MAX_PIXELS:,} pixels.") from None
    limits.require_within(name, opened.width * opened.height, limits.MAX_PIXELS, "pixels")
    position = chosen_picture(name, getattr(opened, "n_frames", 1), options.block)
    opened.seek(position)
    pixels = _pixels(source, opened, position)
    return upright(_grey(name, pixels, options), opened.getexif().get(ORIENTATION_TAG))


def _pixels(source: Source, opened: Any, position: int) -> np.ndarray:
    """Grey or RGB channels, each with or without alpha."""
    if opened.format == "PNG" and source.data[_PNG_DEPTH_BYTE] == _DEEP_BITS:
        from imagecodecs import apng_decode, png_decode  # Pillow would keep 8 bits of colour

        return np.atleast_3d(
            apng_decode(source.data, index=position) if position else png_decode(source.data)
        )
    shown = np.asarray(opened.convert("RGBA"))
    if opened.mode == "P" and is_colour_scale(np.reshape(opened.getpalette(), (-1, _RGB)) / _BYTE_WHITE):
        warn_of_colour_scale(source.name)
        return np.dstack([np.asarray(opened), shown[..., -1]])
    return shown


def _grey(name: str, pixels: np.ndarray, options: ReadOptions) -> np.ndarray:
    count = 1 if pixels.shape[-1] < _RGB else _RGB
    colours = pixels[..., :count]
    grey = luminance(colours, np.iinfo(pixels.dtype).max)
    if pixels.shape[-1] > count:
        grey[pixels[..., -1] == 0] = np.nan
    grey[coded_entries(name, colours, options.missing_values).all(axis=-1)] = np.nan
    return grey


@contextmanager
def _failures_reported(name: str) -> Iterator[None]:
    """The decoders log what they pass over, and raise errors of many types on what they cannot."""
    errors: list[str] = []

    def collect(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.ERROR:
            errors.append(record.getMessage())
        return False

    loggers = [logging.getLogger(library) for library in ("tifffile", "imagecodecs")]
    for logger in loggers:
        logger.addFilter(collect)
    try:
        with np.errstate(invalid="ignore", divide="ignore"):
            yield
    except (InputError, MemoryError, Warning, ImportError):
        raise
    except Exception:
        raise InputError(f"{name} is damaged, cut short, or a kind of picture that cannot be read.") from None
    finally:
        for logger in loggers:
            logger.removeFilter(collect)
    if errors:
        warn(f"{name} is damaged in part, so check the picture: {errors[0][:200]}")
