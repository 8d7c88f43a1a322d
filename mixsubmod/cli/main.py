"""The `mixsubmod` command: its subcommands, and how errors and warnings reach the terminal."""

import atexit
import gc
import io
import os
import sys
import warnings
from functools import partial
from typing import Any

import click

from mixsubmod import __version__
from mixsubmod.cli.compare import compare
from mixsubmod.cli.compile import compile_command
from mixsubmod.cli.listing import list_command
from mixsubmod.cli.merge import merge
from mixsubmod.cli.plot import plot
from mixsubmod.cli.repeated_flags import refuse_repeated_flags
from mixsubmod.cli.report import report
from mixsubmod.cli.run import run
from mixsubmod.cli.solve.group import solve
from mixsubmod.cli.spelling import NotingGroup, with_flags
from mixsubmod.model.deadline import is_abandoned_call_running
from mixsubmod.model.errors import MixsubmodError, MixsubmodWarning
from mixsubmod.runtime.interrupts import safe_interrupts

INTERRUPTED = 130  # the shell's status for a command that Ctrl-C ended


class Refusal(click.ClickException):
    """One line on standard error, and exit status 2."""

    exit_code = 2


class PlainSpokenGroup(NotingGroup):
    """Turns expected failures into messages. Anything else is a bug, and keeps its traceback."""

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        name, command, rest = super().resolve_command(ctx, args)
        if command is not None and not ctx.resilient_parsing:
            refuse_repeated_flags(click.Context(command, ctx, name), rest)
        return name, command, rest

    def main(self, *args: Any, **kwargs: Any) -> Any:
        # A pipe on Windows has a code page, which may lack the letters of a name.
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="backslashreplace")
        # Collecting garbage during imports and at exit would take a quarter of a short command.
        gc.set_threshold(20_000)
        atexit.register(gc.freeze)
        try:
            return super().main(*args, **kwargs)
        except SystemExit as ending:
            _exit_without_waiting_for_abandoned_calls(ending)
            raise

    def invoke(self, ctx: click.Context) -> Any:
        with warnings.catch_warnings():
            warnings.simplefilter("default", MixsubmodWarning)
            warnings.showwarning = partial(_show_warning, set())
            try:
                with safe_interrupts():
                    return super().invoke(ctx)
            except MixsubmodError as error:
                raise Refusal(with_flags(str(error))) from error
            except BrokenPipeError:
                raise  # click ends quietly when `head` stops reading
            except OSError as error:
                place = f"{error.filename}: " if error.filename else ""
                raise Refusal(f"{place}{error.strerror or error}") from error
            except MemoryError as error:
                raise Refusal(f"Out of memory. {error}") from error
            except KeyboardInterrupt:
                click.echo("\nInterrupted.", err=True)
                ctx.exit(INTERRUPTED)


def _exit_without_waiting_for_abandoned_calls(ending: SystemExit) -> None:
    """A factorisation that a limit or Ctrl-C abandoned would keep the process alive."""
    owns_process = bool(sys.stdout is sys.__stdout__)  # and not a test runner or a notebook
    if owns_process and isinstance(ending.code, int) and is_abandoned_call_running():
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(ending.code)


def _show_warning(shown: set[str], message: Warning | str, *_: Any, **__: Any) -> None:
    """Each warning once. Python forgets what it has shown whenever a library changes the filters."""
    line = " ".join(str(message).split())
    if line not in shown:
        shown.add(line)
        click.echo(f"Warning: {with_flags(line)}", err=True)


@click.group(cls=PlainSpokenGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="mixsubmod")
def main() -> None:
    """Find proven optima of a continuous loss plus a submodular charge on the support."""


for command in (run, plot, report, merge, compare, solve, compile_command, list_command):
    main.add_command(command)
