"""What `solve denoising` and `solve peaks` share: describing a series or a picture."""

from typing import Any

import numpy as np

from mixsubmod.files.options import counted


def extent(y: np.ndarray) -> str:
    gaps = int(np.isnan(y).sum())
    size = counted(len(y), "sample") if y.ndim == 1 else f"{y.shape[1]} by {y.shape[0]} pixels"
    return f"{size}, with {counted(gaps, 'gap')}" if gaps else size


def shown(labels: np.ndarray) -> list[Any]:
    if labels.dtype.kind == "M":
        return [text.replace("T", " ") if text != "NaT" else "" for text in labels.astype(str).tolist()]
    return [int(item) if isinstance(item, float) and item.is_integer() else item for item in labels.tolist()]
