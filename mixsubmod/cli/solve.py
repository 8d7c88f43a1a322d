"""`mixsubmod solve`: a proven answer for the user's own file."""

import click


@click.group()
def solve() -> None:
    """Solve a problem on your own data."""
