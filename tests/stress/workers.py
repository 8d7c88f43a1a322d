"""Run trials in other processes, so that one that dies or hangs is a finding and not the end of the run."""

import faulthandler
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool

from tests.stress.families import family_of, run_trial
from tests.stress.judge import CRASH
from tests.stress.routes import draw_route
from tests.stress.trial import Trial

_BATCH = 50
# Long enough for a first run to compile.
_HANG_SECONDS = 300


def _run_batch(seeds, family, only):
    trials = []
    for seed in seeds:
        faulthandler.dump_traceback_later(_HANG_SECONDS, exit=True)
        trials.append(run_trial(seed, family, only))
    faulthandler.cancel_dump_traceback_later()
    return trials


def _until_a_death(batches, family, only, jobs):
    """Yields trials, and takes each finished batch off the list."""
    pool = ProcessPoolExecutor(jobs)
    try:
        for trials in pool.map(_run_batch, list(batches), [family] * len(batches), [only] * len(batches)):
            del batches[0]
            yield from trials
    except BrokenProcessPool:
        return
    finally:
        pool.shutdown(cancel_futures=True)


def run_trials(seeds, family, only, jobs):
    """One item for each seed: its trial, or None if `only` leaves it out."""
    batches = [seeds[start : start + _BATCH] for start in range(0, len(seeds), _BATCH)]
    while batches:
        yield from _until_a_death(batches, family, only, jobs)
        suspects = [[seed] for seed in batches.pop(0)] if batches else []
        while suspects:
            yield from _until_a_death(suspects, family, only, 1)
            if suspects:
                (seed,) = suspects.pop(0)
                verdicts = {CRASH: "the process died or hung"}
                yield Trial(seed, "unknown", [], draw_route(seed), "", verdicts, family or family_of(seed))
