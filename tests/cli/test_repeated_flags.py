import click
import pytest
from click.testing import CliRunner

from mixsubmod.cli.main import main


def flags_with_one_value(command=main, path=()):
    for option in command.params:
        if isinstance(option, click.Option) and not option.multiple and not option.is_flag:
            yield (*path, option.opts[0])
    for name, subcommand in getattr(command, "commands", {}).items():
        yield from flags_with_one_value(subcommand, (*path, name))


@pytest.mark.parametrize("words", list(flags_with_one_value()), ids=" ".join)
def test_every_flag_with_one_value_is_refused_twice(words):
    *path, flag = words
    result = CliRunner().invoke(main, [*path, flag, "1", "file", f"{flag}=2"])
    assert result.exit_code == 2
    assert f"{flag} is given 2 times" in result.stderr
    assert f"main {' '.join(path)} " in result.stderr


def test_two_columns_are_not_taken_as_the_last(solve, test_data):
    message = solve.refusal(
        "denoising", test_data / "faults/channels.csv", "--column", "c1", "--column", "c2"
    )
    assert "--column is given 2 times" in message


def test_opposite_switches_are_refused(solve):
    assert "--day-first or --month-first" in solve.refusal("denoising", "x", "--day-first", "--month-first")


def test_repeatable_flags_switches_and_values_that_look_like_flags_pass(solve):
    rows = "".join(f"{k},{k * k % 7},{k % 3},{2 * k}\n" for k in range(12))
    flags = ["--target", "y", "--ignore", "--target", "--ignore", "c", "--signed", "--signed"]
    assert solve.json("regression", "-", *flags, stdin="a,--target,c,y\n" + rows)["columns"] == ["a"]
