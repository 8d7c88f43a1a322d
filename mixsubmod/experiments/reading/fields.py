"""Check one section of a config against a pydantic model, and say what is wrong in one line."""

import re
import reprlib
from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from mixsubmod.experiments.reading.yaml_file import Place, SettingError
from mixsubmod.model.errors import suggestion


class Section(BaseModel):
    """A mapping with known keys, whose values are never converted from another type."""

    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, frozen=True)


SectionT = TypeVar("SectionT", bound=Section)


def _is_quoted_number(value: Any) -> bool:
    return isinstance(value, str) and bool(re.fullmatch(r"[-+]?[\d.,]+([eE][-+]?\d+)?", value))


def checked(model: type[SectionT], given: Mapping[str, Any], place: Place) -> SectionT:
    """`given` as a `model`, or a `SettingError` for its first fault."""
    keys = [field.alias or name for name, field in model.model_fields.items()]
    # A misspelt key also leaves the right one missing, and the misspelling is the more useful news.
    for key in given:
        if key not in keys:
            raise SettingError((*place, key), f"unknown key. {suggestion(key, keys)}")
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
