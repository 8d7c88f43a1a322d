"""The stress run's command line."""

import os
import shlex
import sys
from pathlib import Path
from pprint import pprint

import click


def _replay(seed, family):
    import numpy as np

    from tests.stress.families import run_trial
    from tests.stress.summary import passes

    np.set_printoptions(floatmode="unique", linewidth=160)
    trial = run_trial(
        seed, family, show=lambda stage: print(stage) if isinstance(stage, str) else pprint(stage)
    )
    print(f"Route {trial.route}: {trial.verdicts or 'no fault'}")
    return passes([trial])


@click.command()
@click.option("--count", default=100_000, show_default=True, help="How many seeds to try.")
@click.option("--start", default=0, show_default=True, help="The first seed.")
@click.option("--jobs", default=os.cpu_count(), show_default=True, help="Worker processes.")
@click.option("--family", help="Draw every seed from this family of tests/stress/families.py.")
@click.option("--only", multiple=True, help="Keep the seeds of this way in, kind or route. Repeat to narrow.")
@click.option("--seed", type=int, help="Replay and print one instance.")
@click.option(
    "--examples", default=3, show_default=True, help="Findings to print for each verdict and way in."
)
@click.option(
    "--package",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="A checkout whose mixsubmod to test, in place of this one.",
)
def main(count, start, jobs, family, only, seed, examples, package):
    """Judge mixsubmod on seeded problems. Exits with 1 on any fault, or over 0.5% unproven."""
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    if package:
        if not (package / "mixsubmod").is_dir():
            raise click.BadParameter(f"{package} holds no mixsubmod folder.", param_hint="--package")
        sys.path.insert(0, str(package.resolve()))

    from tqdm import tqdm

    import mixsubmod
    from tests.stress import summary
    from tests.stress.workers import run_trials

    print(f"Testing {Path(mixsubmod.__file__).parent}", flush=True)
    if seed is not None:
        sys.exit(not _replay(seed, family))
    running = tqdm(run_trials(range(start, start + count), family, only, jobs), total=count, disable=None)
    trials = [trial for trial in running if trial]
    if not trials:
        raise click.UsageError("No seed in this range is of that way in, kind or route.")
    replay = shlex.join(
        ["python", "-m", "tests.stress", *["--package", str(package)] * bool(package), "--seed"]
    )
    print("\n".join(summary.lines(trials, examples, replay)))
    sys.exit(not summary.passes(trials))


if __name__ == "__main__":
    main()
