"""Check one section of a config against a pydantic model, and say what is wrong in one line."""

import re
import reprlib
from collections.abc import Mapping
from functools import cache
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, ValidationError

from mixsubmod.experiments.reading.yaml_file import Place, SettingError
from mixsubmod.model.errors import suggestion


class Section(BaseModel):
    """A mapping with known keys, whose values keep their types, except that 1e2 can be a whole number."""

    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, frozen=True)


SectionT = TypeVar("SectionT", bound=Section)


def _is_quoted_number(value: Any) -> bool:
    return isinstance(value, str) and bool(re.fullmatch(r"[-+]?[\d.,]+([eE][-+]?\d+)?", value))


@cache
def _types_of(model: type[Section], key: str) -> set[Any]:
    """The types that a key's value, or the items of its list, may have."""
    annotations = [
        field.annotation for name, field in model.model_fields.items() if key == (field.alias or name)
    ]
    types = set()
    while annotations:
        annotation = annotations.pop()
        annotations += get_args(annotation)
        if not get_args(annotation):
            types.add(annotation)
    return types - {type(None)}


def takes_text(model: type[Section], key: str) -> bool:
    return _types_of(model, key) == {str}


def takes_whole(model: type[Section], key: str) -> bool:
    return _types_of(model, key) == {int}


def as_whole(value: Any) -> Any:
    """1e2 as 100, and anything that is no whole float as it is."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


def checked(model: type[SectionT], given: Mapping[str, Any], place: Place) -> SectionT:
    """`given` as a `model`, or a `SettingError` for its first fault."""
    keys = [field.alias or name for name, field in model.model_fields.items()]
    # A misspelt key also leaves the right one missing, and the misspelling is the more useful news.
    for key in given:
        if key not in keys:
            raise SettingError((*place, key), f"unknown key. {suggestion(key, keys)}")
    given = {key: as_whole(value) if takes_whole(model, key) else value for key, value in given.items()}
    try:
        return model.model_validate(given)
    except ValidationError as error:
        fault = error.errors()[0]
        if fault["type"] == "missing":
            reason = "missing; this key is required."
        elif fault["type"] == "value_error":
            reason = str(fault["ctx"]["error"])
        else:
            wanted = fault["msg"].replace("dictionary", "mapping of keys to values").replace("a valid", "a")
            wanted = wanted.removeprefix("Input ").replace("a integer", "a whole number")
            reason = f"{wanted}, not {reprlib.repr(fault['input'])}."
            if fault["type"] in ("int_type", "float_type") and _is_quoted_number(fault["input"]):
                reason += " Write it without quotes, and with a point for decimals."
        raise SettingError((*place, *fault["loc"][:1]), reason) from None
