"""Refuse a flag that takes one value and is given twice: click would keep the last in silence."""

from collections import Counter
from itertools import islice

import click


def refuse_repeated_flags(ctx: click.Context, args: list[str]) -> None:
    """Check the arguments of the context's command, and of the subcommand that they name."""
    command = ctx.command
    options = [parameter for parameter in command.get_params(ctx) if isinstance(parameter, click.Option)]
    by_flag = {flag: option for option in options for flag in (*option.opts, *option.secondary_opts)}
    given: Counter[click.Option] = Counter()
    words = iter(args)
    for word in words:
        if word == "--":
            break
        flag, has_value = _flag_in(word)
        if option := by_flag.get(flag):
            given[option] += 1
            if not (option.is_flag or option.count):
                list(islice(words, option.nargs - has_value))  # its values, which may look like flags
        elif isinstance(command, click.Group) and (subcommand := command.get_command(ctx, word)):
            refuse_repeated_flags(click.Context(subcommand, ctx, word), list(words))
    for option, count in given.items():
        if count > 1 and _takes_one_value(option):
            flags = " or ".join([max(option.opts, key=len), *option.secondary_opts])
            raise click.UsageError(f"{flags} is given {count} times, but takes one value. Give it once.", ctx)


def _flag_in(word: str) -> tuple[str, bool]:
    """The flag that a word may be, and whether its value is attached, as in `--jobs=2` and `-j2`."""
    if word.startswith("--"):
        flag, equals, _ = word.partition("=")
        return flag, bool(equals)
    return word[:2], len(word) > 2


def _takes_one_value(option: click.Option) -> bool:
    """A plain switch means the same twice; a pair such as --day-first/--month-first holds a choice."""
    return not (option.multiple or option.count) and (not option.is_flag or bool(option.secondary_opts))
