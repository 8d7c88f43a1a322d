"""The values of a swept setting: a list, or an inclusive range."""

import math
from decimal import Decimal
from typing import Any

from pydantic import Field

from mixsubmod.experiments.identity import digest_of
from mixsubmod.experiments.reading.fields import Section, checked
from mixsubmod.experiments.reading.yaml_file import Place, SettingError

MAX_RUNS = 200_000
_DIGITS = 12  # rounding to these lands on 0.01, and on the same value on every machine


class _Range(Section):
    first: int | float = Field(alias="from")
    last: int | float = Field(alias="to")
    step: int | float | None = None
    count: int | None = Field(None, ge=2, le=MAX_RUNS)
    log: bool = False


def swept_values(given: Any, place: Place, *, whole: bool = False) -> list[Any]:
    """The distinct values, in the order given. A lone value counts as a list of one.

    If the setting is `whole`, a range with a `count` between whole numbers is rounded to whole numbers.
    """
    if isinstance(given, dict):
        span = checked(_Range, given, place)
        if span.count is None:
            return _stepped_values(span, place)
        given = _counted_values(span, span.count, place)
        if whole and span.first % 1 == 0 and span.last % 1 == 0:
            given = [round(value) for value in given]
    values = given if isinstance(given, list) else [given]
    if given is None or not values:
        raise SettingError(place, "the sweep is empty; list at least one value.")
    return list({digest_of(value): value for value in values}.values())


def _counted_values(span: _Range, count: int, place: Place) -> list[float]:
    if span.step is not None:
        raise SettingError((*place, "step"), "give `step` or `count`, not both.")
    if span.log and min(span.first, span.last) <= 0:
        raise SettingError(place, "a logarithmic range needs `from` and `to` above 0.")
    first = math.log(span.first) if span.log else span.first
    last = math.log(span.last) if span.log else span.last
    evenly = [(first * (count - 1 - index) + last * index) / (count - 1) for index in range(count)]
    values = map(math.exp, evenly) if span.log else evenly
    return [float(f"{value:.{_DIGITS}g}") for value in values]


def _stepped_values(span: _Range, place: Place) -> list[Any]:
    if span.log:
        raise SettingError((*place, "log"), "a logarithmic range needs `count`, the number of values.")
    if span.step == 0:
        raise SettingError((*place, "step"), "must not be 0.")
    # Decimal steps land on 0.3, not 0.30000000000000004, so a range and a list name the same runs.
    given_step = 1 if span.step is None else span.step
    first = Decimal(repr(span.first))
    last = Decimal(repr(span.last))
    step = Decimal(repr(given_step))
    steps = (last - first) / step
    if steps < 0:
        raise SettingError(place, f"the sweep is empty: steps of {step} never lead from {first} to {last}.")
    if steps >= MAX_RUNS:
        raise SettingError(place, f"the range has more values than the limit of {MAX_RUNS:,} runs a config.")
    number = int if isinstance(span.first, int) and isinstance(given_step, int) else float
    return [number(first + count * step) for count in range(int(steps) + 1)]
