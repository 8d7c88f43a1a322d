"""Read spectra in JCAMP-DX: records that open with `##LABEL=`, some of which hold a table of numbers."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from mixsubmod.files.blocks import chosen_block
from mixsubmod.files.column import Column
from mixsubmod.files.jcamp_numbers import NumberError, ordinates, tuples
from mixsubmod.files.numbers import without_rounding_error
from mixsubmod.files.options import ReadOptions, quoted, warn
from mixsubmod.files.table import Table, new_table
from mixsubmod.model.errors import InputError

_OPENING = re.compile(rb"(?:\s|\$\$.*\n)*##\s*TITLE\s*=", re.IGNORECASE)
_TABLE_LABEL = re.compile(rb"(?im)^[ \t]*##\s*(JCAMP|XY ?DATA|XY ?POINTS|PEAK ?TABLE|DATA ?TABLE)")
_RECORD = re.compile(r"^[ \t]*##([^=\n]*)=", re.MULTILINE)
_COMMENT = re.compile(r"\$\$.*")
_EVEN_FORM = re.compile(r"\((?P<x>\w+)\+\+\((?P<y>\w+)\.\.\w+\)\)?")  # (X++(Y..Y))
_LISTED_FORM = re.compile(r"\((?P<symbols>[A-Z]{2,})\.\.[A-Z]+\)")  # (XY..XY)
_TABLES = ("XYDATA", "XYPOINTS", "PEAKTABLE", "DATATABLE")
_TOP_BYTES = 4096


class _Spectrum(NamedTuple):
    """A table of numbers, with the records that stand before it in its block."""

    label: str
    form: str
    body: str
    records: dict[str, str]

    @property
    def is_peak_list(self) -> bool:
        return self.label == "PEAKTABLE" or "PEAKS" in self.form

    def __str__(self) -> str:
        parts = (self.records.get(key) for key in ("TITLE", "DATATYPE", "PAGE"))
        return (
            ", ".join(quoted(" ".join(part.split())) for part in parts if part) + f", as {quoted(self.form)}"
        )


class _Variable(NamedTuple):
    """What the records say of the abscissa or of an ordinate."""

    name: str
    factor: float
    first: float | None
    last: float | None
    length: float | None


def is_jcamp(data: bytes) -> bool:
    return bool(_OPENING.match(data[:_TOP_BYTES]) and _TABLE_LABEL.search(data))


def read_jcamp(name: str, data: bytes, options: ReadOptions) -> Table:
    """The abscissa, which is a label, and the ordinate. Each is named by its unit."""
    spectra = list(_spectra(data.decode()))
    if not spectra:
        raise InputError(
            f"{name} is JCAMP-DX, but holds no spectrum: it has no XYDATA, XYPOINTS or PEAK TABLE."
        )
    spectrum = _chosen(name, spectra, options.block)
    try:
        if form := _EVEN_FORM.match(spectrum.form):
            columns = _evenly_spaced(spectrum, form["x"], form["y"])
        elif form := _LISTED_FORM.match(spectrum.form):
            columns = _listed(spectrum, form["symbols"])
        else:
            raise NumberError(f"tables of the form {quoted(spectrum.form)} are not read")
    except NumberError as error:
        raise InputError(f"{name} cannot be read as JCAMP-DX: {error}.") from None
    if spectrum.is_peak_list:
        warn(f"{name} holds a list of peaks, and not a sampled spectrum. Its rows are taken as neighbours.")
    return new_table(name, columns, options)


def _spectra(text: str) -> Iterator[_Spectrum]:
    pieces = _RECORD.split(_COMMENT.sub("", text))
    records: dict[str, str] = {}
    for written, value in zip(pieces[1::2], pieces[2::2], strict=True):
        label = re.sub(r"[\s/_-]", "", written).upper()
        if label == "TITLE":  # it opens a block
            records = {}
        if label in _TABLES:
            form, _, body = value.strip().partition("\n")
            yield _Spectrum(label, "".join(form.split()).upper(), body, dict(records))
        else:
            records[label] = value.strip()


def _chosen(name: str, spectra: list[_Spectrum], block: int | None) -> _Spectrum:
    sampled = [spectrum for spectrum in spectra if not spectrum.is_peak_list]
    if block is None and len(sampled) == 1 and len(spectra) > 1:
        warn(f"{name}: read the spectrum, and not the list of peaks beside it. `block` picks another.")
        return sampled[0]
    return spectra[chosen_block(name, [str(spectrum) for spectrum in spectra], block)]


def _evenly_spaced(spectrum: _Spectrum, x_symbol: str, y_symbol: str) -> list[Column]:
    x = _variable(spectrum, x_symbol)
    y = _variable(spectrum, y_symbol)
    if x.first is None or x.last is None:
        raise NumberError("it lacks FIRSTX or LASTX")
    values = ordinates(spectrum.body.splitlines()) * y.factor
    _require_length(len(values), y.length)
    axis = without_rounding_error(np.linspace(x.first, x.last, len(values)))
    return [Column(x.name, pa.array(axis), is_label=True), Column(y.name, pa.array(values, from_pandas=True))]


def _listed(spectrum: _Spectrum, symbols: str) -> list[Column]:
    """The first two of each point's entries. Further ones are widths or multiplicities."""
    points = tuples(spectrum.body, len(symbols))
    columns = []
    for position, symbol in enumerate(symbols[:2]):
        variable = _variable(spectrum, symbol)
        cells = pa.array(points[:, position] * variable.factor, from_pandas=True)
        columns.append(Column(variable.name, cells, is_label=position == 0))
    _require_length(len(points), _number(spectrum.records.get("NPOINTS")))
    return columns


def _require_length(found: int, declared: float | None) -> None:
    if declared is not None and found != declared:
        raise NumberError(f"it announces {declared:,.0f} points but holds {found:,}, so it may be cut short")


def _variable(spectrum: _Spectrum, symbol: str) -> _Variable:
    records = spectrum.records
    symbols = [entry.strip().upper() for entry in records.get("SYMBOL", "").split(",")]
    if (
        spectrum.label == "DATATABLE" and symbol in symbols
    ):  # NTUPLES: a record has an entry for each variable
        keys = ("UNITS", "FACTOR", "FIRST", "LAST", "VARDIM")
        texts = [_entry(records.get(key, ""), symbols.index(symbol)) for key in keys]
    else:
        keys = (f"{symbol}UNITS", f"{symbol}FACTOR", f"FIRST{symbol}", f"LAST{symbol}", "NPOINTS")
        texts = [records.get(key, "") for key in keys]
    unit, factor, first, last, length = texts
    return _Variable(
        name=unit or symbol.lower(),
        factor=_number(factor) or 1.0,
        first=_number(first),
        last=_number(last),
        length=_number(records.get("NPOINTS") or length),
    )


def _entry(record: str, position: int) -> str:
    entries = record.split(",")
    return entries[position].strip() if position < len(entries) else ""


def _number(text: str | None) -> float | None:
    if not text:
        return None
    try:
        return float("".join(text.splitlines()[0].split()).replace(",", "."))
    except ValueError:
        raise NumberError(f"{quoted(text)} in its header is not a number") from None
