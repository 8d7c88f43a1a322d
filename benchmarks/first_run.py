"""The time of each `solve` command with an empty and a full cache of kernels, beside an earlier version."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from time import perf_counter

import click
import numpy as np
import pandas as pd
from PIL import Image

COMMANDS = {
    "denoising, a series": "denoising series.csv",
    "denoising, a picture": "denoising picture.png",
    "peaks, a series": "peaks series.csv",
    "peaks, a picture": "peaks picture.png",
    "subset, a tall table": "subset tall.csv --target y",
    "subset, a wide table": "subset wide.csv --target y --max-features 2",
    "regression, a tall table": "regression tall.csv --target y",
    "regression, a wide table": "regression wide.csv --target y --max-features 2",
    "pricing": "pricing sales.csv",
    "quadratic": "quadratic problem.json",
}
_WARM_RUNS = 2
_PACKAGE = Path(__file__).parents[1]


def write_inputs(folder):
    random = np.random.default_rng(0)
    places = np.arange(2000)
    peaks = sum(8 * np.exp(-(((places - top) / 10) ** 2)) for top in range(200, 2000, 300))
    pd.DataFrame({"signal": peaks + random.normal(size=2000)}).to_csv(folder / "series.csv", index=False)
    rows, columns = np.mgrid[:128, :128]
    tops = random.uniform(10, 118, (12, 2))
    spots = sum(150 * np.exp(-((rows - row) ** 2 + (columns - column) ** 2) / 12) for row, column in tops)
    grey = np.clip(spots + 10 + 8 * random.normal(size=spots.shape), 0, 255).astype(np.uint8)
    Image.fromarray(grey).save(folder / "picture.png")
    for name, shape in {"tall": (500, 10), "wide": (60, 300)}.items():
        table = pd.DataFrame(random.normal(size=shape) + 0.5 * random.normal(size=(shape[0], 1))).add_prefix(
            "x"
        )
        table["y"] = 2 * table["x1"] + table["x4"] + 0.3 * random.normal(size=shape[0])
        table.to_csv(folder / f"{name}.csv", index=False)
    sales = pd.MultiIndex.from_product([pd.date_range("2024-01-01", periods=60, freq="W"), list("abcdef")])
    sales = sales.to_frame(index=False, name=["Date", "Product"])
    sales["Price"] = random.choice([1.6, 2.0, 2.0, 2.3], len(sales))
    sales["Quantity"] = random.poisson(900 / sales["Price"] ** 2.5)
    sales.to_csv(folder / "sales.csv", index=False)
    (folder / "problem.json").write_text(
        '{"Q": [[2,-1,-1],[-1,3,-1],[-1,-1,3]], "p": [-3,1,-1], "penalty": 0.5}'
    )


def seconds(package, command, folder, cache):
    settings = {"PYTHONPATH": str(package), "NUMBA_CACHE_DIR": str(cache)}
    line = [sys.executable, "-m", "mixsubmod", *command.split()]
    start = perf_counter()
    subprocess.run(line, cwd=folder, env=os.environ | settings, check=True, capture_output=True)
    return perf_counter() - start


def first_and_later(package, command, folder):
    """The time with an empty cache, and the least with what that run has left in it."""
    with tempfile.TemporaryDirectory() as cache:
        return seconds(package, command, folder, cache), least_seconds(package, command, folder, cache)


def least_seconds(package, command, folder, cache):
    return min(seconds(package, command, folder, cache) for _ in range(_WARM_RUNS))


def row_of(command, folder, full_cache, earlier):
    empty, later = first_and_later(_PACKAGE, command, folder)
    full = least_seconds(_PACKAGE, command, folder, full_cache)
    cells = [f"{time:.1f} s" for time in (empty, later, full)]
    if earlier:  # it compiles all that it reaches, so its later runs have a full cache
        empty_before, full_before = first_and_later(earlier.resolve(), command, folder)
        cells += [f"{ratio:.2f}" for ratio in (empty / empty_before, later / full_before, full / full_before)]
    return cells


@click.command()
@click.option(
    "--earlier", type=click.Path(exists=True, path_type=Path), help="A checkout of an earlier version."
)
@click.option("--only", default="", help="Keep the rows whose name holds this text.")
@click.option("--also", multiple=True, help="Another row: the words after `solve`, with absolute paths.")
@click.option("--full-cache", type=click.Path(resolve_path=True), help="Keep the full cache in this folder.")
def main(earlier, only, also, full_cache):
    commands = {row: command for row, command in COMMANDS.items() if only in row}
    commands |= {command: command for command in also}
    columns = ["Empty cache", "Next run", "Full cache"]
    ratios = [f"{column}, as a ratio" for column in columns if earlier]
    print("|", " | ".join(["Command", *columns, *ratios]), "|")
    with tempfile.TemporaryDirectory() as folder:
        write_inputs(Path(folder))
        full_cache = full_cache or Path(folder, "cache")
        seconds(_PACKAGE, "compile", folder, full_cache)
        for row, command in commands.items():
            cells = row_of(f"solve {command}", folder, full_cache, earlier)
            print("|", " | ".join([row, *cells]), "|", flush=True)


if __name__ == "__main__":
    main()
