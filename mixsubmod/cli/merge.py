"""`mixsubmod merge`: join results folders."""

from pathlib import Path

import click


@click.command()
@click.argument("folders", metavar="DIR...", type=click.Path(path_type=Path), nargs=-1, required=True)
@click.option(
    "--out",
    metavar="DIR",
    type=click.Path(file_okay=False, path_type=Path),
    required=True,
    help="Where the joined results go. It must not hold these experiments yet.",
)
def merge(folders: tuple[Path, ...], out: Path) -> None:
    """Join results folders, such as those of several machines.

    Experiments of the same name become one, and no row is lost. Of a damaged folder, what is whole is copied.
    """
    from mixsubmod.experiments.storage.merge import merge_results

    for merged in merge_results(folders, out):
        plural = "s" if merged.sources > 1 else ""
        parts = [f"{merged.folder}: {merged.rows:,} runs from {merged.sources:,} folder{plural}"]
        if merged.copies:
            parts.append(f"{merged.copies:,} identical copies kept once")
        if merged.repeats:
            parts.append(f"{merged.repeats:,} repeats of other runs kept but not drawn")
        click.echo("; ".join(parts) + ".")
