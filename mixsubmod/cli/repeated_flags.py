"""Refuse a flag that takes one value and is given twice: click would keep the last in silence."""

from collections import Counter

import click


def refuse_repeated_flags(ctx: click.Context, args: list[str]) -> None:
    """Check the arguments of the context's command, and of the subcommand that they name."""
    command = ctx.command
    try:
        _, rest, given = command.make_parser(ctx).parse_args(list(args))
    except click.UsageError:
        return  # click reports it when it parses the arguments itself
    for option, count in Counter(given).items():
        if count > 1 and isinstance(option, click.Option) and _takes_one_value(option):
            flag = " or ".join([max(option.opts, key=len), *option.secondary_opts])
            raise click.UsageError(f"{flag} is given {count} times, but takes one value. Give it once.", ctx)
    if isinstance(command, click.Group) and rest and (subcommand := command.get_command(ctx, rest[0])):
        refuse_repeated_flags(click.Context(subcommand, ctx, rest[0]), rest[1:])


def _takes_one_value(option: click.Option) -> bool:
    """A plain switch means the same twice; a pair such as --day-first/--month-first holds a choice."""
    return not (option.multiple or option.count) and (not option.is_flag or bool(option.secondary_opts))
