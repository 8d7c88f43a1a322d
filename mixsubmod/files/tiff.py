"""Read the first picture of a TIFF file as grey levels, at its full depth."""

import io
import math
from itertools import islice
from typing import Any

import numpy as np
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC, TIFF, TiffFile

from mixsubmod.files import limits
from mixsubmod.files.grey_levels import ORIENTATION_TAG, luminance, upright
from mixsubmod.files.options import warn
from mixsubmod.files.source import Source
from mixsubmod.model.errors import InputError

_COLOUR_CHANNELS = {
    PHOTOMETRIC.MINISWHITE: 1,
    PHOTOMETRIC.MINISBLACK: 1,
    PHOTOMETRIC.PALETTE: 1,
    PHOTOMETRIC.RGB: 3,
    PHOTOMETRIC.SEPARATED: 4,  # cyan, magenta, yellow and black
}
_PHOTOMETRIC_TAG = 262


def read_tiff(source: Source) -> np.ndarray | None:
    """The grey levels, or None for 8 bits of YCbCr or L*a*b* colour, which Pillow converts without loss."""
    name = source.name
    with TiffFile(io.BytesIO(source.data)) as file:
        pages: Any = file.pages  # whole pages, though their type also allows frames
        pictures = (page for page in pages if not (page.is_reduced or page.is_mask))
        page, *others = list(islice(pictures, 2)) or [pages[0]]
        _require_small(name, page)
        _require_whole(page, len(source.data))
        if others or page.imagedepth > 1:
            warn(f"{name} holds several pictures; only the first is read.")
        photometric = page.photometric if _PHOTOMETRIC_TAG in page.tags else PHOTOMETRIC.MINISBLACK
        if photometric in (PHOTOMETRIC.YCBCR, PHOTOMETRIC.CIELAB) and page.bitspersample == 8:
            return None
        if photometric not in _COLOUR_CHANNELS:
            raise InputError(f"{name} has the colour model {_named(photometric)}. Save it as grey or RGB.")
        if page.dtype is None or page.dtype.kind not in "buif":
            raise InputError(f"{name} must hold integers or real numbers. Save it with 8, 16 or 32 bits.")
        grey = _grey(name, page, photometric, _channels(name, page))
        return upright(grey, page.tags.valueof(ORIENTATION_TAG))


def _require_small(name: str, page: Any) -> None:
    for pixels in (page.imagelength * page.imagewidth, page.tilelength * page.tilewidth):
        limits.require_within(name, pixels, limits.MAX_PIXELS, "pixels")
    sample_bytes = 1 if page.dtype is None else page.dtype.itemsize
    limits.require_within(name, math.prod(page.shaped) * sample_bytes, limits.MAX_BYTES, "bytes, unpacked")


def _require_whole(page: Any, size: int) -> None:
    """Some codecs fill in what is missing. Without compression, tifffile notices by itself."""
    ends = (offset + count for offset, count in zip(page.dataoffsets, page.databytecounts, strict=True))
    if not math.prod(page.shaped) or (page.compression != COMPRESSION.NONE and max(ends) > size):
        raise EOFError


def _channels(name: str, page: Any) -> np.ndarray:
    """Rows by columns by channels, whether the file interleaves the channels or keeps them in planes."""
    missing = InputError(
        f"{name} is compressed with {_named(page.compression)}, for which no codec is installed. "
        "Save it with LZW, with Deflate or without compression."
    )
    if page.compression not in TIFF.DECOMPRESSORS:
        raise missing
    try:
        planes = page.asarray(squeeze=False)[:, 0]
    except ImportError:  # some builds of imagecodecs leave codecs out
        raise missing from None
    return planes[0] if len(planes) == 1 else np.moveaxis(planes[..., 0], 0, -1)


def _grey(name: str, page: Any, photometric: int, channels: np.ndarray) -> np.ndarray:
    count, white = _COLOUR_CHANNELS[PHOTOMETRIC(photometric)], _white(page)
    colours, extras = channels[..., :count], channels[..., count:]
    if photometric == PHOTOMETRIC.PALETTE:
        grey = _palette_greys(page.colormap)[colours[..., 0].astype(np.intp)]
    elif photometric == PHOTOMETRIC.SEPARATED:
        grey = luminance(white - colours[..., :3], white) * luminance(white - colours[..., 3:], white)
    elif photometric == PHOTOMETRIC.MINISWHITE:
        grey = luminance(white - colours.astype(float), white)
    else:
        grey = luminance(colours, white)

    # Some programs write RGBA without saying what the fourth channel is.
    roles = page.extrasamples or [EXTRASAMPLE.UNASSALPHA] * (count == 3)
    has_alpha = bool(extras.size and roles and roles[0] != EXTRASAMPLE.UNSPECIFIED)
    if has_alpha:
        if roles[0] == EXTRASAMPLE.ASSOCALPHA:  # the colours were multiplied by it
            grey /= luminance(extras[..., :1], white)
        grey[extras[..., 0] == 0] = np.nan
    if extras.shape[-1] > has_alpha:
        used = "the first is" if count == 1 else f"the first {count} are"
        warn(f"{name} has {channels.shape[-1]} channels; only {used} read.")
    return grey


def _white(page: Any) -> float:
    """The largest value of an integer sample. Floats are taken as they are."""
    if page.dtype.kind == "f":
        return 1.0
    # Where the channels differ in depth, as in RGB 565, tifffile stretches each to fill its type.
    bits = page.bitspersample if isinstance(page.bitspersample, int) else 8 * page.dtype.itemsize
    return float(2 ** (bits - (page.dtype.kind == "i")) - 1)


def _palette_greys(colormap: np.ndarray) -> np.ndarray:
    """A palette has 16 bits, but many programs put 8 in its low byte, or in its high byte."""
    white = 255 if colormap.max() < 256 else 65535 if (colormap % 256).any() else 255 * 256
    return luminance(colormap.T, white)


def _named(code: int) -> str:
    return getattr(code, "name", f"number {code}")
