"""Read the data sets of Stata and SAS, through pandas."""

import io
import re
import warnings
from typing import TYPE_CHECKING

from mixsubmod.files import limits
from mixsubmod.files.blocks import require_first_block
from mixsubmod.files.options import ReadOptions, warn
from mixsubmod.files.source import Source
from mixsubmod.files.table import Table
from mixsubmod.model.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

# Before version 13, Stata's files open with the format's number, the byte order, and a 1.
_STATA = re.compile(rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01[\x00\x01]")
_SAS = bytes(12) + bytes.fromhex("c2ea8160b31411cfbd92080009c7318c181f1011")
_SAS_TRANSPORT = b"HEADER RECORD*******LIBRARY HEADER RECORD"
_TRANSPORT_ZERO = 16.0**-65  # what pandas makes of a zero in IBM's floating point
_SAS_EPOCH = "1960-01-01"
_SAS_MOMENT = re.compile(rb"DATETIME|DATEAMPM|(IS|[BE])8601DT")
_SAS_DAY = re.compile(rb"DATE|(DDMMYY|MMDDYY|YYMMDD)\w?|(IS|[BE])8601DA|MONYY|WEEKDAT.|WORDDAT.")


def is_statistical(source: Source) -> bool:
    return bool(_STATA.match(source.data)) or source.data.startswith((_SAS, _SAS_TRANSPORT))


def read_statistical(source: Source, options: ReadOptions) -> Table:
    from mixsubmod.files.frames import table_of_frame

    require_first_block(source.name, options.block)
    is_stata = bool(_STATA.match(source.data))
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="pandas")
            frame = _read_stata(source) if is_stata else _read_sas(source, options.encoding)
    except (MemoryError, Warning):
        raise
    except Exception as error:  # pandas raises errors of many types on a bad file
        program = "Stata" if is_stata else "SAS"
        raise InputError(
            f"{source.name} is damaged or cut short, and cannot be read as {program}: {error}"
        ) from None
    limits.require_shape(source.name, *frame.shape)
    return table_of_frame(frame.reset_index(drop=True), source.name, options)


def _read_stata(source: Source) -> "pd.DataFrame":
    """A column whose values all have labels is a category. One with a label for a few stays numeric."""
    import pandas as pd

    frame = pd.read_stata(io.BytesIO(source.data), convert_categoricals=False)
    with pd.read_stata(io.BytesIO(source.data), iterator=True) as reader:
        if not reader.value_labels():
            return frame
    try:
        labelled = pd.read_stata(io.BytesIO(source.data))
    except ValueError:
        warn(f"{source.name} gives two values one label, so its categories were read as their numbers.")
        return frame
    for key in labelled.select_dtypes("category"):
        if all(isinstance(level, str) for level in labelled[key].cat.categories):
            frame[key] = labelled[key]
    return frame


def _read_sas(source: Source, encoding: str | None) -> "pd.DataFrame":
    import pandas as pd

    if source.data.startswith(_SAS_TRANSPORT):
        frame = _read_transport(source)
    else:
        frame = pd.read_sas(io.BytesIO(source.data), format="sas7bdat")
    for key in frame:
        if frame[key].dtype == object:
            frame[key] = frame[key].map(lambda cell: _decoded(cell, encoding))
    return frame


def _read_transport(source: Source) -> "pd.DataFrame":
    """pandas leaves this format's dates as numbers, which would pass for a spreadsheet's."""
    import pandas as pd

    with pd.read_sas(io.BytesIO(source.data), format="xport", iterator=True) as reader:
        frame = reader.read()
        formats = [field["nform"].upper() for field in reader.fields]
    for key, shown_as in zip(frame.columns, formats, strict=True):
        if frame[key].dtype.kind != "f":
            continue
        frame[key] = frame[key].replace(_TRANSPORT_ZERO, 0.0)
        if _SAS_MOMENT.fullmatch(shown_as):
            frame[key] = pd.to_datetime(frame[key], unit="s", origin=_SAS_EPOCH)
        elif _SAS_DAY.fullmatch(shown_as):
            frame[key] = pd.to_datetime(frame[key], unit="D", origin=_SAS_EPOCH)
    return frame


def _decoded(cell: object, encoding: str | None) -> object:
    if not isinstance(cell, bytes):
        return cell
    try:
        return cell.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        return cell.decode("cp1252", "replace")
