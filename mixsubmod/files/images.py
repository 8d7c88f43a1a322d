"""Read a picture as grey levels."""

import io
import warnings

import numpy as np

from mixsubmod.files import limits
from mixsubmod.files.options import warn
from mixsubmod.files.source import Source
from mixsubmod.model.errors import InputError

_SIGNATURES = (b"\x89PNG", b"\xff\xd8\xff", b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_LUMINANCE = np.array([0.299, 0.587, 0.114])


def is_image(source: Source) -> bool:
    return source.data.startswith(_SIGNATURES)


def read_image(source: Source) -> np.ndarray:
    """Upright, with 8 and 16 bits scaled to [0, 1], colour as luminance, and NaN where fully transparent."""
    from PIL import Image, ImageOps

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)  # our own limit is lower
            opened = Image.open(io.BytesIO(source.data), formats=["PNG", "JPEG", "TIFF"])
        limits.require_within(source.name, opened.width * opened.height, limits.MAX_PIXELS, "pixels")
        if getattr(opened, "n_frames", 1) > 1:
            warn(f"{source.name} holds several pictures; only the first is read.")
        image = ImageOps.exif_transpose(opened)
        if image.mode in ("F", "I") or image.mode.startswith("I;16"):
            return np.asarray(image, float) / (65535 if ";" in image.mode else 1)
        pixels = np.asarray(image.convert("RGBA"))
    except InputError:
        raise
    except Image.DecompressionBombError:
        raise InputError(f"{source.name} is too large: the limit is {limits.MAX_PIXELS:,} pixels.") from None
    except (OSError, ValueError, SyntaxError):
        raise InputError(
            f"{source.name} is damaged, cut short, or a kind of picture that cannot be read."
        ) from None
    grey = pixels[..., 0] if image.mode in ("1", "L", "LA") else pixels[..., :3] @ _LUMINANCE
    return np.where(pixels[..., 3] == 0, np.nan, grey / 255)
