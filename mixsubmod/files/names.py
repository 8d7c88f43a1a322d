"""Compare and tidy the names that people give to columns and products."""

import re
import unicodedata

_COLOUR_CODE = re.compile(r"\x1b\[[0-9;]*m")


def tidy(text: str) -> str:
    """One line of printable text, with accents in one form."""
    text = unicodedata.normalize("NFC", _COLOUR_CODE.sub("", text))
    return " ".join("".join(" " if unicodedata.category(c) == "Cc" else c for c in text).split())


def fold(name: str) -> str:
    """What is left of a name without letter case, accents, spaces and punctuation."""
    letters = "".join(c for c in unicodedata.normalize("NFKD", name.casefold()) if c.isalnum())
    return letters or name.strip()


def fold_without_unit(name: str) -> str:
    """As `fold`, also without a unit in brackets: `Price (EUR)` becomes `price`."""
    return fold(re.sub(r"\s*[(\[][^()\[\]]*[)\]]\s*$", "", name) or name)


def words_of(name: str) -> list[str]:
    """The folded words of a name, be it written `order date`, `order_date` or `OrderDate`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return [fold(word) for word in re.findall(r"[^\W\d_]+", spaced)]
