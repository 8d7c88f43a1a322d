"""Join results folders, such as those of several machines, into a new one. No row is lost."""

import os
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from mixsubmod.experiments.identity import digest_of
from mixsubmod.experiments.storage.config_record import config_path, write_config_text
from mixsubmod.experiments.storage.journal import Journal, open_journal
from mixsubmod.experiments.storage.rows import of_runs, usable_batches
from mixsubmod.experiments.storage.stored import parsed_column, read_manifest, readable_folders
from mixsubmod.experiments.storage.table_file import DamagedFile, read_stamp, write_table
from mixsubmod.experiments.storage.tables import SCHEMAS, table_path, with_column
from mixsubmod.model.errors import InputError, MixsubmodError, MixsubmodWarning

_SAME_TASK = ["instance_id", "solver", "options", "stop", "label"]
_SAME_EXECUTION = ["original_id", "status", "cost", "seconds", "finished", "cpu", "error"]
_REPEAT_MARK = "~"  # between a run's id and the hash that tells one execution of it from another


@dataclass(frozen=True)
class Merged:
    """What became of one experiment's rows.

    Attributes:
        rows: The runs in the new folder.
        copies: Rows that several folders held alike, and that are kept once.
        repeats: Rows that were current, but repeat a run that another row shows.
    """

    folder: Path
    sources: int
    rows: int
    copies: int
    repeats: int


@dataclass(frozen=True)
class _Source:
    folder: Path
    journal: Journal

    def batches(self, table: str) -> Iterator[pa.Table]:
        return usable_batches(self.folder, table, self.journal)


def merge_results(folders: Sequence[Path], out: Path) -> list[Merged]:
    """Join the experiments of the same name. Every check comes before the first write."""
    by_name = _experiments_by_name(folders)
    for name in by_name:
        if (out / name).exists():
            raise InputError(f"{out / name} exists already. Give `out` a new folder.")
    with ExitStack() as journals:
        sources = {
            name: [_Source(folder, journals.enter_context(open_journal(folder))) for folder in own]
            for name, own in by_name.items()
        }
        runs = {name: _all_runs(name, own) for name, own in sources.items()}
        return [_merge(sources[name], runs[name], out / name) for name in sources]


def _experiments_by_name(folders: Sequence[Path]) -> dict[str, list[Path]]:
    by_name: dict[str, list[Path]] = {}
    for results in folders:
        found = readable_folders(results)
        if not found:
            raise InputError(f"{results} holds no results.")
        for folder in found:
            # One experiment's folder is often renamed as it is copied from its machine.
            name = Path(read_manifest(folder)["name"]).name if folder == results else folder.name
            by_name.setdefault(name, []).append(folder)
    return by_name


def _all_runs(name: str, sources: list[_Source]) -> pd.DataFrame:
    """Every source's runs, with the position of their `source`."""
    frames = []
    for position, source in enumerate(sources):
        rows = pa.concat_tables([SCHEMAS["runs"].empty_table(), *source.batches("runs")])
        frames.append(rows.to_pandas().assign(source=position))
    runs = pd.concat(frames, ignore_index=True)
    kinds = runs.loc[runs["current"], "problem"].unique()
    if len(kinds) > 1:
        raise InputError(
            f"The experiments named {name} are of different problems ({', '.join(kinds)}). "
            "Rename the folder of one."
        )
    original_ids = [run_id.partition(_REPEAT_MARK)[0] for run_id in runs["run_id"]]
    return runs.assign(label=runs["label"].fillna(runs["solver"]), original_id=original_ids)


def _kept(runs: pd.DataFrame) -> pd.DataFrame:
    """One row for each execution, with its `new_id` and whether it is `shown`.

    Of several executions of one run, an answer goes before a failure, and then the folder that was named
    first. The others stay, under ids of their own.
    """
    runs = runs.assign(
        current=runs.groupby("run_id")["current"].transform("any"),
        failed=runs["status"].isin(["failed", "skipped"]),
        renamed=runs["run_id"] != runs["original_id"],
    )
    runs = runs.sort_values(["failed", "renamed", "source"], kind="stable").drop_duplicates(_SAME_EXECUTION)
    new_ids = runs["original_id"].copy()
    repeats = runs.loc[runs.duplicated("original_id"), _SAME_EXECUTION]
    for index, execution in repeats.iterrows():
        new_ids[index] += _REPEAT_MARK + digest_of(list(map(str, execution)))
    # Another version of the code gives the same task another id, and it must not count twice.
    shown = runs["current"] & ~runs.duplicated([*_SAME_TASK, "current"]) & ~runs.index.isin(repeats.index)
    return runs.assign(new_id=new_ids, shown=shown)


def _merge(sources: list[_Source], runs: pd.DataFrame, target: Path) -> Merged:
    kept = _kept(runs)
    stamps = {table: _metric_stamp(sources, table) for table in ("metrics", "metric_curves")}
    stamps["runs"] = _manifest(sources, kept[kept["shown"]])
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=target.parent, prefix=".merge-") as scratch:
            partial = Path(scratch) / target.name
            partial.mkdir()
            for table in SCHEMAS:
                write_table(table_path(partial, table), _batches(sources, kept, table), stamps.get(table, {}))
            _copy_config(sources, partial)
            partial.rename(target)
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else error
        raise MixsubmodError(f"Cannot write to {target}: {reason}.") from error
    repeats = int((kept["current"] & ~kept["shown"]).sum())
    return Merged(target, len(sources), len(kept), copies=len(runs) - len(kept), repeats=repeats)


def _batches(sources: list[_Source], kept: pd.DataFrame, table: str) -> Iterator[pa.Table]:
    shown = set(kept.loc[kept["shown"], "new_id"])
    for position, source in enumerate(sources):
        own = kept[kept["source"] == position]
        new_ids = dict(zip(own["run_id"], own["new_id"], strict=True))
        for rows in source.batches(table):
            rows = rows.filter(of_runs(rows, new_ids))
            run_ids = [new_ids[run_id] for run_id in rows["run_id"].to_pylist()]
            rows = with_column(rows, "run_id", run_ids)
            if table == "runs":
                rows = with_column(rows, "current", [run_id in shown for run_id in run_ids])
            yield rows


def _manifest(sources: list[_Source], shown: pd.DataFrame) -> dict[str, Any]:
    """The first folder's, widened to the solvers, metrics and settings of all."""
    manifests = [read_manifest(source.folder) for source in sources]
    merged = dict(manifests[0])
    for key in ("swept", "solvers", "labels", "shown_best", "metrics"):
        merged[key] = list(dict.fromkeys(item for manifest in manifests for item in manifest[key]))
    absent = {label: note for manifest in manifests for label, note in manifest["absent"].items()}
    merged["absent"] = {label: note for label, note in absent.items() if label not in merged["labels"]}
    settings = parsed_column(shown["settings"])
    varied = [key for key in settings if settings[key].nunique(dropna=False) > 1]
    merged["swept"] = list(dict.fromkeys([*merged["swept"], *varied]))
    merged["planned"] = max(len(shown), *(manifest["planned"] for manifest in manifests))
    return merged


def _metric_stamp(sources: list[_Source], table: str) -> dict[str, Any]:
    """The hash of each metric's code. Where the folders differ it is None, so `run` scores again."""
    digests: dict[str, str | None] = {}
    for source in sources:
        with suppress(DamagedFile):  # format 1 has no metrics, and damage is named as the rows are copied
            for name, digest in read_stamp(table_path(source.folder, table)).get("digests", {}).items():
                if digests.setdefault(name, digest) != digest:
                    digests[name] = None
                    message = f"The code of the metric {name} differs between the folders."
                    warnings.warn(message, MixsubmodWarning, stacklevel=1)
    return {"digests": digests}


def _copy_config(sources: list[_Source], folder: Path) -> None:
    """Each different config, as one YAML document after another."""
    paths = [config_path(source.folder) for source in sources]
    texts = dict.fromkeys(path.read_bytes().replace(b"\r\n", b"\n") for path in paths if path.is_file())
    write_config_text(folder, b"---\n".join(texts))
