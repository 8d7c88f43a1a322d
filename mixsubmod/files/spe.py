"""Read a spectrum in the IAEA's ASCII `.spe` format: sections that open with lines like `$DATA:`."""

import re

import numpy as np
import pyarrow as pa

from mixsubmod.files import limits
from mixsubmod.files.blocks import require_first_block
from mixsubmod.files.column import Column
from mixsubmod.files.numbers import without_rounding_error
from mixsubmod.files.options import ReadOptions, quoted, warn
from mixsubmod.files.table import Table, new_table
from mixsubmod.model.errors import InputError

_HEADING = re.compile(r"^\$([A-Z_0-9]+):[ \t]*$", re.MULTILINE)
_OPENING = re.compile(rb"\s*\$[A-Z_0-9]+:\s")
_DATA_HEADING = re.compile(rb"\$DATA:\s")


def is_spe(data: bytes) -> bool:
    return bool(_OPENING.match(data) and _DATA_HEADING.search(data))


def read_spe(name: str, data: bytes, options: ReadOptions) -> Table:
    """The counts, labelled by energy if the file is calibrated, and by channel."""
    require_first_block(name, options.block)
    sections = _sections(name, data.decode())
    channels, counts = _spectrum(name, sections.get("DATA", []))
    columns = [Column("channel", pa.array(channels), is_label=True), Column("counts", pa.array(counts))]
    if energy := _energy(name, sections, channels):
        columns.insert(0, energy)
    return new_table(name, columns, options)


def _sections(name: str, text: str) -> dict[str, list[str]]:
    """The words under each heading."""
    pieces = _HEADING.split(text)
    headings = pieces[1::2]
    if headings.count("DATA") > 1:
        raise InputError(f"{name} has several $DATA sections. Save each spectrum in a file of its own.")
    return {heading: body.split() for heading, body in zip(headings, pieces[2::2], strict=True)}


def _spectrum(name: str, words: list[str]) -> tuple[np.ndarray, np.ndarray]:
    """The channels and their counts. The section begins with the first and the last channel."""
    limits.require_within(name, len(words), limits.MAX_ROWS, "rows")
    numbers = _numbers(name, "DATA", words)
    counts = numbers[2:]
    if not counts.size:
        raise InputError(f"{name} has no counts in its $DATA section.")
    first, last = numbers[:2]
    # Some programs write the number of channels in place of the last one.
    if counts.size not in (last - first + 1, last - first):
        raise InputError(
            f"{name} is damaged or cut short: $DATA announces channels {first:g} to {last:g}, "
            f"but holds {counts.size:,} counts."
        )
    return first + np.arange(counts.size), counts


def _energy(name: str, sections: dict[str, list[str]], channels: np.ndarray) -> Column | None:
    """From the polynomial in `$MCA_CAL`, or else in `$ENER_FIT`. Without a calibration, both hold zeros."""
    # $MCA_CAL begins with its number of coefficients, and may end with a unit.
    for heading, words in (
        ("MCA_CAL", sections.get("MCA_CAL", [])[1:]),
        ("ENER_FIT", sections.get("ENER_FIT", [])),
    ):
        unit = "keV"
        if words and words[-1].isalpha():
            unit = words[-1]
            words = words[:-1]
        coefficients = _numbers(name, heading, words)
        if not coefficients[1:].any():
            continue
        energies = np.polynomial.polynomial.polyval(channels, coefficients)
        if (np.diff(energies) > 0).all():
            return Column(f"energy ({unit})", pa.array(without_rounding_error(energies)), is_label=True)
        warn(f"{name}: the calibration in ${heading} does not rise with the channel, and is not used.")
    return None


def _numbers(name: str, heading: str, words: list[str]) -> np.ndarray:
    numbers = np.empty(len(words))
    for position, word in enumerate(words):
        try:
            numbers[position] = float(word.replace(",", "."))
        except ValueError:
            raise InputError(f"{name}, section ${heading}: {quoted(word)} is not a number.") from None
    return numbers
