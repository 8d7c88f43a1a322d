"""The values of a swept setting: a list, or an inclusive range."""

from decimal import Decimal
from typing import Any

from pydantic import Field

from mixsubmod.experiments.identity import digest_of
from mixsubmod.experiments.reading.fields import Section, checked
from mixsubmod.experiments.reading.yaml_file import Place, SettingError

MAX_RUNS = 200_000


class _Range(Section):
    first: int | float = Field(alias="from")
    last: int | float = Field(alias="to")
    step: int | float = 1


def swept_values(given: Any, place: Place) -> list[Any]:
    """The distinct values, in the order given. A lone value counts as a list of one."""
    if isinstance(given, dict):
        return _range_values(checked(_Range, given, place), place)
    values = given if isinstance(given, list) else [given]
    if given is None or not values:
        raise SettingError(place, "the sweep is empty; list at least one value.")
    return list({digest_of(value): value for value in values}.values())


def _range_values(span: _Range, place: Place) -> list[Any]:
    if span.step == 0:
        raise SettingError((*place, "step"), "must not be 0.")
    # Decimal steps land on 0.3, not 0.30000000000000004, so a range and a list name the same runs.
    first, last, step = (Decimal(repr(number)) for number in (span.first, span.last, span.step))
    steps = (last - first) / step
    if steps < 0:
        raise SettingError(place, f"the sweep is empty: steps of {step} never lead from {first} to {last}.")
    if steps >= MAX_RUNS:
        raise SettingError(place, f"the range has more values than the limit of {MAX_RUNS:,} runs a config.")
    number = int if isinstance(span.first, int) and isinstance(span.step, int) else float
    return [number(first + count * step) for count in range(int(steps) + 1)]
