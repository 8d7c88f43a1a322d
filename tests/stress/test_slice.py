"""The first seeds of `make stress`."""

from tests.stress import summary
from tests.stress.trial import SKIPPED, run_trial


def test_no_false_claim_and_few_unproven():
    trials = [run_trial(seed) for seed in range(1200)]
    assert not [trial.seed for trial in trials if SKIPPED in trial.verdicts]
    assert summary.passes(trials), "\n".join(summary.lines(trials, 3, "python -m tests.stress --seed"))
