"""The first seeds of `make stress`, and later ones that hold a rare kind of problem."""

import pytest

from tests.stress import families, summary
from tests.stress.judge import UNPROVEN
from tests.stress.trial import SKIPPED, run_trial


@pytest.mark.parametrize(
    ("family", "count"),
    [("small", 1200), ("stiff", 200), ("planted", 40), ("linear models", 150), ("fields", 100)],
)
def test_no_false_claim_and_few_unproven(family, count):
    trials = [families.run_trial(seed, family) for seed in range(count)]
    assert not [trial.seed for trial in trials if SKIPPED in trial.verdicts]
    report = "\n".join(summary.lines(trials, 3, "python -m tests.stress --seed"))
    assert not summary.faulty(trials), report
    assert summary.unproven_share(trials) <= max(summary.MOST_UNPROVEN, 1 / count), report


RARE = {
    "a nearly singular chain": 9556,
    "a path over such a chain": 23784,
    "a gain that ties with its charge": 14603,
    "strong smoothing of a large offset": 16758,
    "strong smoothing of a constant": 20158,
    "strong smoothing under shared costs": 55114,
    "timestamps beside an intercept in a sparse design": 60662,
    "a nearly singular window with signed entries": 64536,
    "gains that drown a charge in a scan": 87764,
    "a flat direction that is met off its minimum": 79421,
    "a box on which the back end fails": 42886,
}


@pytest.mark.parametrize("seed", RARE.values(), ids=RARE)
def test_a_rare_kind(seed):
    assert set(run_trial(seed).verdicts) <= {UNPROVEN}
