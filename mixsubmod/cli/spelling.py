"""Spell as flags the arguments that the library's messages name.

Code below `cli/` knows no flags. It names a keyword argument between backticks: `price_column`,
`missing='fill'`, `day_first=False`. Keyword arguments follow the flags, so each has a spelling here.
"""

import ast
import re
import shlex
from collections.abc import Iterable

import click

_ARGUMENT = re.compile(r"`(?P<name>[a-z][a-z_]*)(?:=(?P<value>[^`]+))?`")
_COMMAND = "mixsubmod.command"


def note_command(context: click.Context, command: click.Command) -> None:
    """Remember the innermost command, whose context is gone by the time that an error is shown."""
    context.meta[_COMMAND] = command


def with_flags(message: str) -> str:
    """The message in the running command's terms. A name that is none of its flags stays as it is."""
    context = click.get_current_context(silent=True)
    command = context and context.meta.get(_COMMAND)
    if not command:
        return message
    return _ARGUMENT.sub(lambda named: _spelled(named, command.params), message)


def _spelled(named: re.Match[str], parameters: Iterable[click.Parameter]) -> str:
    name = named["name"]
    value = named["value"]
    own_spelling = f"--{name.replace('_', '-')}"
    for option in parameters:
        if not isinstance(option, click.Option):
            continue
        if own_spelling not in option.opts and name != option.name:
            continue
        if value == "False" and option.secondary_opts:
            return option.secondary_opts[0]
        flag = max(option.opts, key=len)
        if value is None or option.is_flag:
            return flag
        return f"{flag} {_as_typed(value)}"
    return named[0]


def _as_typed(value: str) -> str:
    """A Python literal as a shell needs it."""
    try:
        return shlex.quote(str(ast.literal_eval(value)))
    except (ValueError, SyntaxError):  # a placeholder, such as N
        return value


class NotingGroup(click.Group):
    """A group that tells `with_flags` which of its commands runs."""

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        name, command, rest = super().resolve_command(ctx, args)
        if command is not None:
            note_command(ctx, command)
        return name, command, rest
