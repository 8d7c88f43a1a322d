"""Choose among the blocks of data in one file."""

from collections.abc import Sequence

from mixsubmod.files.options import counted, warn
from mixsubmod.model.errors import InputError

_MOST_LISTED = 12


def chosen_block(name: str, descriptions: Sequence[str], block: int | None) -> int:
    """The position of block number `block`, which may be left out only if there is just one."""
    if block is None and len(descriptions) == 1:
        return 0
    if block is not None and 1 <= block <= len(descriptions):
        return block - 1
    lines = [f"  {number}: {text}" for number, text in enumerate(descriptions[:_MOST_LISTED], 1)]
    if len(descriptions) > _MOST_LISTED:
        lines.append(f"  and {len(descriptions) - _MOST_LISTED:,} more")
    holds = f"{name} holds {counted(len(descriptions), 'block')} of data"
    heading = (
        f"{holds}. Choose one with `block`:" if block is None else f"{holds}, so `block` cannot be {block}:"
    )
    raise InputError("\n".join([heading, *lines]))


def chosen_picture(name: str, count: int, block: int | None) -> int:
    """The position of picture number `block`. Without it, the first, with a warning if there are more."""
    if block is None and count > 1:
        warn(f"{name} holds several pictures ({count:,}); only the first is read. `block` picks another.")
    if block is not None and not 1 <= block <= count:
        raise InputError(f"{name} holds {counted(count, 'picture')}, so `block` cannot be {block}.")
    return 0 if block is None else block - 1


def require_first_block(name: str, block: int | None) -> None:
    """For a format that has only one."""
    if block not in (None, 1):
        raise InputError(f"{name} holds 1 block of data, so `block` cannot be {block}.")
