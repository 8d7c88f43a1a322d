import click
import pytest
from click.testing import CliRunner

from mixsubmod.cli.spelling import NotingGroup, with_flags


@click.group(cls=NotingGroup)
def group():
    pass


@group.command()
@click.argument("message")
@click.option("--price-column")
@click.option("--ignore", "ignored")
@click.option("--day-first/--month-first")
def say(message, **_):
    click.echo(with_flags(message))


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        ("Name it with `price_column`.", "Name it with --price-column."),
        ("Pass `price_column='Unit price'`.", "Pass --price-column 'Unit price'."),
        ("`ignore` and `ignored`", "--ignore and --ignore"),
        ("`day_first=True` or `day_first=False`", "--day-first or --month-first"),
        ("`message`, `other` and `mixsubmod list`", "`message`, `other` and `mixsubmod list`"),
    ],
)
def test_arguments_are_spelled_as_the_commands_flags(message, shown):
    assert CliRunner().invoke(group, ["say", message]).output == f"{shown}\n"


def test_outside_a_command_a_message_names_the_argument():
    assert with_flags("Name it with `price_column`.") == "Name it with `price_column`."
