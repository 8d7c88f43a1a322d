"""The names of a table's columns, from the rows above its data."""

import re
from collections import Counter
from collections.abc import Sequence

from mixsubmod.files.layout import Layout, Row, is_value
from mixsubmod.files.names import tidy

_COMMENTED_NAMES = re.compile(r"[#%;!]+\s*(?:[\w ]+[:=]\s)?(?P<names>.*)")  # as in `# Columns: x y`
_NAME = re.compile(r"[^\s,]+(?: [(\[][^()\[\]]*[)\]])?")  # with its unit in brackets


def column_titles(top: Sequence[Row], layout: Layout, width: int) -> list[str]:
    """A title for each of `width` columns, which is "" where there is none."""
    if layout.header is None:
        return _names_in_comment(top[: layout.start], width) or [""] * width
    titles = _padded(top[layout.header], width)
    titles[0] = titles[0].removeprefix("# ")  # NumPy writes its header as a comment
    if len(titles) > 1 and all(title.startswith("#") for title in titles):
        titles = [title[1:] for title in titles]
    if layout.header > 0:
        return _with_groups(titles, _padded(top[layout.header - 1], width))
    return titles


def _padded(row: Row, width: int) -> list[str]:
    return [tidy(cell) for cell in row[:width]] + [""] * (width - len(row))


def _with_groups(titles: list[str], groups: list[str]) -> list[str]:
    """Tell repeated names apart by the row above, where a merged cell spans each group of columns."""
    uses = Counter(filter(None, titles))
    if sum(map(bool, groups)) < 2 or max(uses.values(), default=0) < 2:
        return titles
    joined = []
    current = ""
    for title, group in zip(titles, groups, strict=True):
        current = group or current
        joined.append(f"{current} {title}".strip() if uses[title] > 1 else title or group)
    named = list(filter(None, joined))
    return joined if len(set(named)) == len(named) else titles


def _names_in_comment(above: Sequence[Row], width: int) -> list[str] | None:
    """The words of the last comment above the data, if there is one for each column."""
    texts = ("\t".join(row).strip() for row in reversed(above))
    last = next((text for text in texts if any(map(str.isalnum, text))), "")
    comment = _COMMENTED_NAMES.fullmatch(last)
    if not comment or width == 1:
        return None
    for names in (re.split(r"\t|  +|,", comment["names"]), _NAME.findall(comment["names"])):
        if len(names) == width and not any(map(is_value, names)):
            return [tidy(name) for name in names]
    return None
