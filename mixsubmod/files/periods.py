"""Read pandas' periods, which Parquet holds as counts of months, weeks or other units since 1970."""

import json
import re
import warnings

import pyarrow as pa

_RENAMED_UNITS = {"A": "Y", "H": "h", "T": "min", "S": "s", "L": "ms", "U": "us", "N": "ns"}  # in pandas 2.2


def period_frequency(schema: pa.Schema, position: int) -> str | None:
    """The frequency of a column of periods, such as `M`; None for any other column."""
    field = schema.field(position)
    # Arrow knows the type only once pandas has registered it in this process.
    if getattr(field.type, "extension_name", None) == "pandas.period":
        return field.type.freq
    metadata = field.metadata or {}
    if metadata.get(b"ARROW:extension:name") == b"pandas.period":
        return json.loads(metadata.get(b"ARROW:extension:metadata", b"{}")).get("freq")
    return None


def period_starts(chunks: pa.ChunkedArray, frequency: str) -> pa.Array:
    """The time at which each period begins."""
    import pandas as pd

    cells = chunks.combine_chunks()
    ordinals = getattr(cells, "storage", cells).fill_null(pd.NaT.value).to_numpy()
    frequency = re.sub("[A-Z]+", lambda unit: _RENAMED_UNITS.get(unit[0], unit[0]), frequency, count=1)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # pandas deprecates periods of business days
        starts = pd.PeriodIndex.from_ordinals(ordinals, freq=frequency).to_timestamp()
    return pa.array(starts).cast(pa.timestamp("us"), safe=False)
