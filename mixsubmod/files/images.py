"""Read a picture as grey levels."""

import io
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from mixsubmod.files import limits
from mixsubmod.files.grey_levels import ORIENTATION_TAG, luminance, upright
from mixsubmod.files.options import warn
from mixsubmod.files.source import Source
from mixsubmod.model.errors import InputError

_PNG, _JPEG = b"\x89PNG", b"\xff\xd8\xff"
_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_PNG_DEPTH_BYTE = 24


def is_image(source: Source) -> bool:
    return source.data.startswith((_PNG, _JPEG, *_TIFF))


def read_image(source: Source) -> np.ndarray:
    """Upright, with integers over their type's largest value, colour as luminance, and NaN if transparent."""
    with _failures_reported(source.name):
        if source.data.startswith(_TIFF):
            from mixsubmod.files.tiff import read_tiff

            if (grey := read_tiff(source)) is not None:
                return grey
        return _read_with_pillow(source)


def _read_with_pillow(source: Source) -> np.ndarray:
    from PIL import Image, ImageOps

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)  # our own limit is lower
            opened = Image.open(io.BytesIO(source.data), formats=["PNG", "JPEG", "TIFF"])
    except Image.DecompressionBombError:
        raise InputError(f"{source.name} is too large: the limit is {limits.MAX_PIXELS:,} pixels.") from None
    limits.require_within(source.name, opened.width * opened.height, limits.MAX_PIXELS, "pixels")
    if opened.format != "TIFF" and getattr(opened, "n_frames", 1) > 1:
        warn(f"{source.name} holds several pictures; only the first is read.")
    if opened.format == "PNG" and source.data[_PNG_DEPTH_BYTE] == 16:  # Pillow would keep 8 bits of colour
        from imagecodecs import png_decode

        orientation = opened.getexif().get(ORIENTATION_TAG)
        return upright(_grey(np.atleast_3d(png_decode(source.data))), orientation)
    return _grey(np.asarray(ImageOps.exif_transpose(opened).convert("RGBA")))


def _grey(pixels: np.ndarray) -> np.ndarray:
    """From grey or RGB channels, each with or without alpha."""
    colours = 1 if pixels.shape[-1] < 3 else 3
    grey = luminance(pixels[..., :colours], np.iinfo(pixels.dtype).max)
    if pixels.shape[-1] > colours:
        grey[pixels[..., -1] == 0] = np.nan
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
