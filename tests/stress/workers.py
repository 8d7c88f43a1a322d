"""Run trials in other processes, so that one that dies or hangs is a finding and not the end of the run."""

import faulthandler
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool

from tests.stress.instances import draw
from tests.stress.judge import CRASH
from tests.stress.routes import draw_route
from tests.stress.trial import Trial, run_trial

_BATCH = 50
# Long enough for a first run to compile.
_HANG_SECONDS = 300


def _run_batch(seeds, only):
    trials = []
    for seed in seeds:
        faulthandler.dump_traceback_later(_HANG_SECONDS, exit=True)
        trials.append(run_trial(seed, only))
    faulthandler.cancel_dump_traceback_later()
    return trials


def _until_a_death(batches, only, jobs):
    """Yields trials, and takes each finished batch off the list."""
    pool = ProcessPoolExecutor(jobs)
    try:
        for trials in pool.map(_run_batch, list(batches), [only] * len(batches)):
            del batches[0]
            yield from trials
    except BrokenProcessPool:
        return
    finally:
        pool.shutdown(cancel_futures=True)


def run_trials(seeds, only, jobs):
    """One item for each seed: its trial, or None if `only` leaves it out."""
    batches = [seeds[start : start + _BATCH] for start in range(0, len(seeds), _BATCH)]
    while batches:
        yield from _until_a_death(batches, only, jobs)
        suspects = [[seed] for seed in batches.pop(0)] if batches else []
        while suspects:
            yield from _until_a_death(suspects, only, 1)
            if suspects:
                (seed,) = suspects.pop(0)
                instance, verdicts = draw(seed), {CRASH: "the process died or hung"}
                yield Trial(seed, instance.way, instance.kinds, draw_route(seed), "", verdicts)
