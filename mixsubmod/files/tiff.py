"""Read a picture of a TIFF file as grey levels, at its full depth."""

import io
import math
from typing import Any

import numpy as np
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC, TIFF, TiffFile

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
from mixsubmod.files.options import ReadOptions, warn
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
_NO_DATA_TAG = 42113  # GDAL's
_BYTE_BITS = 8
# These flavours spread a stack over several files, which tifffile would go and open.
_ONE_FILE: dict[str, Any] = {"is_ome": False, "is_mmstack": False, "is_ndtiff": False}


def read_tiff(source: Source, options: ReadOptions) -> np.ndarray:
    """The picture that `options.block` names, or the first. They are numbered from the largest in size."""
    name = source.name
    with TiffFile(io.BytesIO(source.data), **_ONE_FILE) as file:
        series, position = _chosen(name, file, options.block)
        page = series.keyframe
        _require_small(name, page)
        if page.dtype is None or page.dtype.kind not in "buif":
            raise InputError(f"{name} must hold integers or real numbers. Save it with 8, 16 or 32 bits.")
        photometric = _photometric(name, page, file.is_imagej)
        if photometric in (PHOTOMETRIC.YCBCR, PHOTOMETRIC.CIELAB) and page.bitspersample == _BYTE_BITS:
            channels = _converted_to_rgb(source, series[position])
            photometric = PHOTOMETRIC.RGB
        elif photometric in _COLOUR_CHANNELS:
            channels = _channels(source, series, position)
        else:
            raise InputError(f"{name} has the colour model {_named(photometric)}. Save it as grey or RGB.")

        grey = _grey(name, page, photometric, channels)
        codes = [*options.missing_values, str(page.tags.valueof(_NO_DATA_TAG, ""))]
        colours = channels[..., : _COLOUR_CHANNELS[photometric]]
        grey[coded_entries(name, colours, codes).all(axis=-1)] = np.nan
        return upright(grey, page.tags.valueof(ORIENTATION_TAG))


def _chosen(name: str, file: TiffFile, block: int | None) -> tuple[Any, int]:
    """A series of like pictures, and a position in it. Marked thumbnails and masks are no pictures."""
    found: list[Any] = file.series
    stacks = [series for series in found if not (series.keyframe.is_reduced or series.keyframe.is_mask)]
    stacks = sorted(stacks or found, key=lambda series: -_pixel_count(series.keyframe))
    counts = [series.size // series.keyframe.size * series.keyframe.imagedepth for series in stacks]
    position = chosen_picture(name, sum(counts), block)
    index = 0
    while position >= counts[index]:
        position -= counts[index]
        index += 1
    return stacks[index], position


def _pixel_count(page: Any) -> int:
    return page.imagelength * page.imagewidth


def _photometric(name: str, page: Any, is_imagej: bool) -> PHOTOMETRIC:
    """How to take the samples. What only says how to display them is set aside."""
    if _PHOTOMETRIC_TAG not in page.tags:
        return PHOTOMETRIC.MINISBLACK
    # ImageJ stores its look-up table as a palette, and an inverted one as white-is-zero.
    if is_imagej and page.photometric in (PHOTOMETRIC.PALETTE, PHOTOMETRIC.MINISWHITE):
        return PHOTOMETRIC.MINISBLACK
    if page.photometric == PHOTOMETRIC.PALETTE:
        is_measured = page.is_ome or page.is_lsm or page.is_stk or page.bitspersample > _BYTE_BITS
        if is_measured or is_colour_scale(_palette(page.colormap)):
            warn_of_colour_scale(name)
            return PHOTOMETRIC.MINISBLACK
    return page.photometric


def _require_small(name: str, page: Any) -> None:
    for pixels in (_pixel_count(page), page.tilelength * page.tilewidth):
        limits.require_within(name, pixels, limits.MAX_PIXELS, "pixels")
    sample_bytes = 1 if page.dtype is None else page.dtype.itemsize
    limits.require_within(name, math.prod(page.shaped) * sample_bytes, limits.MAX_BYTES, "bytes, unpacked")


def _require_whole(page: Any, size: int) -> None:
    """Some codecs fill in what is missing. Without compression, tifffile notices by itself."""
    ends = (offset + count for offset, count in zip(page.dataoffsets, page.databytecounts, strict=True))
    if page.keyframe.compression != COMPRESSION.NONE and max(ends) > size:
        raise EOFError


def _converted_to_rgb(source: Source, page: Any) -> np.ndarray:
    """Pillow converts 8 bits of YCbCr or L*a*b* without loss. It also turns them upright, which is undone."""
    from PIL import Image

    _require_whole(page, len(source.data))
    opened = Image.open(io.BytesIO(source.data), formats=["TIFF"])
    opened.seek(page.index)
    opened.getexif().pop(ORIENTATION_TAG, None)
    return np.asarray(opened.convert("RGB"))


def _channels(source: Source, series: Any, position: int) -> np.ndarray:
    """Rows by columns by channels, whether the file interleaves the channels or keeps them in planes."""
    page_number, depth = divmod(position, series.keyframe.imagedepth)
    planes = _samples(source, series, page_number).reshape(series.keyframe.shaped)[:, depth]
    return planes[0] if len(planes) == 1 else np.moveaxis(planes[..., 0], 0, -1)


def _samples(source: Source, series: Any, page_number: int) -> np.ndarray:
    first = series.keyframe
    if series.is_truncated and page_number:  # one page describes a whole stack, whose samples follow its own
        kind = first.dtype.newbyteorder(first.parent.byteorder)
        return np.frombuffer(source.data, kind, first.size, series.dataoffset + page_number * first.nbytes)
    missing = InputError(
        f"{source.name} is compressed with {_named(first.compression)}, for which no codec is installed. "
        "Save it with LZW, with Deflate or without compression."
    )
    if first.compression not in TIFF.DECOMPRESSORS:
        raise missing
    page = series[page_number]
    _require_whole(page, len(source.data))
    try:
        return page.asarray(squeeze=False)
    except ImportError:  # some builds of imagecodecs leave codecs out
        raise missing from None


def _grey(name: str, page: Any, photometric: PHOTOMETRIC, channels: np.ndarray) -> np.ndarray:
    count = _COLOUR_CHANNELS[photometric]
    white = _white(page)
    colours = channels[..., :count]
    extras = channels[..., count:]
    if photometric == PHOTOMETRIC.PALETTE:
        grey = luminance(_palette(page.colormap), 1.0)[colours[..., 0].astype(np.intp)]
    elif photometric == PHOTOMETRIC.SEPARATED:
        grey = luminance(white - colours[..., :-1], white) * luminance(white - colours[..., -1:], white)
    elif photometric == PHOTOMETRIC.MINISWHITE:
        grey = luminance(white - colours.astype(float), white)
    else:
        grey = luminance(colours, white)

    # Some programs write RGBA without saying what the fourth channel is.
    roles = page.extrasamples or [EXTRASAMPLE.UNASSALPHA] * (photometric == PHOTOMETRIC.RGB)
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
    bits = page.bitspersample if isinstance(page.bitspersample, int) else _BYTE_BITS * page.dtype.itemsize
    return float(2 ** (bits - (page.dtype.kind == "i")) - 1)


def _palette(colormap: np.ndarray) -> np.ndarray:
    """Red, green and blue in [0, 1]. A palette has 16 bits, but many programs fill only one of its bytes."""
    byte = 2**_BYTE_BITS
    if colormap.max() < byte:
        return colormap.T / (byte - 1)
    if not (colormap % byte).any():
        return colormap.T / ((byte - 1) * byte)
    return colormap.T / (byte**2 - 1)


def _named(code: int) -> str:
    return getattr(code, "name", f"number {code}")
