"""Every public name is in the API reference, and explains each of its arguments and fields."""

import dataclasses
import enum
import inspect
import re
from pathlib import Path
from pkgutil import resolve_name

import pytest

import mixsubmod as ms
from mixsubmod import estimators
from mixsubmod.model.budgets import Budget
from mixsubmod.model.losses import Loss
from mixsubmod.model.penalties import Penalty
from mixsubmod.model.regions import Region

PAGE = (Path(__file__).parents[1] / "docs/api.md").read_text("utf-8")
LISTED = {
    name: resolve_name(name)
    for owner, members in re.findall(r"^::: (\S+)(?:\n.*\{members: \[(.*?)\])?", PAGE, flags=re.MULTILINE)
    for name in [owner, *(f"{owner}.{member}" for member in re.findall(r"\w+", members))]
}


def explained(item, section):
    body = re.search(rf"^{section}:\n((?:    .*\n?)+)", inspect.getdoc(item), flags=re.MULTILINE)
    return set(re.findall(r"^    \**(\w+): \S", body[1] if body else "", flags=re.MULTILINE))


def fields(item):
    """Those of a record, which users read and never build; None for anything else."""
    if isinstance(item, enum.EnumType):
        return set(item.__members__)
    if dataclasses.is_dataclass(item):
        properties = {name for name, value in vars(item).items() if isinstance(value, property)}
        return {field.name for field in dataclasses.fields(item)} | properties
    return set(item._fields) if hasattr(item, "_fields") else None


def test_the_reference_lists_every_public_name_and_what_it_returns():
    public = [getattr(module, name) for module in (ms, estimators) for name in module.__all__]
    returned = [item.__annotations__["return"] for item in public if inspect.isfunction(item)]
    assert [item for item in public + returned if item not in LISTED.values()] == []


@pytest.mark.parametrize("name", [name for name in LISTED if name != "mixsubmod.MixsubmodError"])
def test_every_argument_and_field_is_explained(name):
    item = LISTED[name]
    if fields(item) is None:
        assert explained(item, "Args") == set(inspect.signature(item).parameters) - {"self"}
    else:
        inherited = explained(ms.Result, "Attributes") if issubclass(item, ms.Result) else set()
        assert fields(item) <= explained(item, "Attributes") | inherited


@pytest.mark.parametrize("name", estimators.__all__)
def test_every_fitted_attribute_is_explained(name):
    estimator = getattr(estimators, name)(max_features=1).fit(
        [[k, k % 3] for k in range(20)], [k % 2 for k in range(20)]
    )
    assert {key for key in vars(estimator) if key.endswith("_")} <= explained(type(estimator), "Attributes")


def test_every_part_of_a_problem_gives_its_formula():
    classes = [item for item in LISTED.values() if inspect.isclass(item)]
    parts = [item for item in classes if issubclass(item, Loss | Penalty | Region | Budget)]
    assert parts and [part for part in parts if "$$" not in part.__doc__] == []
