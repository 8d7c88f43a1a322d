"""Each claim passes on runs that bear it out, and fails on runs that differ in the one way that matters."""

import pytest

from mixsubmod.reports.claims import CLAIMS, verdicts
from tests.figures.scripted import scripted

AS_IN_THE_PAPER = {
    "mnp+fnnqp": {"iterations": 3},
    "pgd+fnnqp": {"iterations": 40},
    "pgd+qp": {"iterations": 40, "seconds": 100.0},
    "lift+mnp+fnnqp": {"status": "feasible", "cost": 1.2, "lower_bound": 0.9},
    50: {"status": "feasible", "cost": 1.1, "lower_bound": -float("inf")},
    250: {"status": "feasible", "cost": 1.001, "lower_bound": -float("inf"), "seconds": 10.0},
}
SOLVERS = [
    "mnp+fnnqp",
    "pgd+fnnqp",
    "pgd+qp",
    "lift+mnp+fnnqp",
    {"name": "cont-submodular", "sweep": {"k": [50, 250]}},
]
CONTRADICTIONS = {
    "same optimum": {"pgd+fnnqp": {"cost": 1.01}},
    "fewer iterations": {"pgd+fnnqp": {"iterations": 3}},
    "stays above": {250: {"cost": 1.0}},
    "comparable in time": {"mnp+fnnqp": {"seconds": 20.0}},
    "faster than": {"pgd+qp": {"seconds": 0.5}},
    "error is slight": {250: {"cost": 1.05}},
    "ten times": {250: {"seconds": 2.0}},
    "bound holds": {"lift+mnp+fnnqp": {"lower_bound": 1.1}},
}


def judged(lab, claim, changes, solvers=SOLVERS):
    def outcome(run):
        key = run.solver.options.get("k", run.solver.name)
        return AS_IN_THE_PAPER[key] | changes.get(key, {})

    experiment = scripted(lab, outcome, figure=claim.figures[0], solvers=solvers, sweep={"seed": [0, 1]})
    return next(verdicts(claim, [experiment])).outcome


@pytest.mark.parametrize("claim", CLAIMS, ids=lambda claim: claim.statement)
def test_a_claim_follows_the_runs(lab, claim):
    (changes,) = (changes for words, changes in CONTRADICTIONS.items() if words in claim.statement)
    assert judged(lab, claim, {}) == "reproduced"
    assert judged(lab, claim, changes) == "not reproduced"
    assert judged(lab, claim, {}, solvers=["lift+mnp+fnnqp"]) == "no data"
