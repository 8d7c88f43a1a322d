"""Each claim passes on runs that bear it out, and fails on runs that differ in the one way that matters."""

import numpy as np
import pytest

from mixsubmod.reports.claims.table import CLAIMS, verdicts
from tests.figures.scripted import scripted


def arriving_at(iteration):
    return [[1, 1.0 if iteration == 1 else 2.0, 0.0, 0.1], [iteration, 1.0, 1.0, 0.2]]


GRID = {"status": "feasible", "lower_bound": -np.inf, "solution": {"x": [1.0, 3.0, 0.0]}}
AS_IN_THE_PAPER = {
    "mnp+fnnqp": {},
    "mnp+qp": {"seconds": 20.0},
    "pgd+fnnqp": {"history": arriving_at(5)},
    "shuffled": {"history": arriving_at(5)},
    "pgd+qp": {"history": arriving_at(5), "seconds": 100.0},
    "lift+mnp+fnnqp": {"status": "feasible", "cost": 1.2, "lower_bound": 0.9, "seconds": 5.0},
    "lift+cont-submodular": GRID | {"cost": 1.3, "seconds": 50.0},
    50: GRID | {"cost": 1.1},
    250: GRID | {"cost": 1.001, "seconds": 10.0},
}
SOLVERS = [
    *(name for name in AS_IN_THE_PAPER if "+" in str(name)),
    {"name": "pgd+fnnqp", "shuffle": 0},
    {"name": "cont-submodular", "sweep": {"k": [50, 250]}},
]
CONTRADICTIONS = {
    "same optimum": {"pgd+fnnqp": {"cost": 1.01}},
    "identical": {"pgd+fnnqp": {"solution": {"x": [1.0, 1.0, 0.0]}}},
    "almost at once": {"mnp+qp": {"history": arriving_at(30)}},
    # However long PGD goes on, it is the first arrival that counts.
    "On regression": {"pgd+fnnqp": {"history": arriving_at(1), "iterations": 100}},
    "random first order": {"shuffled": {"history": arriving_at(1)}},
    "as early": {"pgd+qp": {"history": arriving_at(30)}},
    "stays above": {250: {"cost": 1.0}},
    "smoother": {250: {"solution": {"x": [1.0, 1.0, 1.0]}}},
    "smaller supports": {250: {"solution": {"x": [0.0, 3.0, 0.0]}}},
    "lies between": {"mnp+qp": {"seconds": 1.0}},
    "comparable in time": {"mnp+fnnqp": {"seconds": 20.0}},
    "faster than": {"pgd+qp": {"seconds": 0.5}},
    "quicker oracle": {"mnp+qp": {"seconds": 0.5}},
    "bound holds": {"lift+mnp+fnnqp": {"lower_bound": 1.1}},
    "pays for its bound": {"lift+mnp+fnnqp": {"seconds": 0.5}},
    "is inexact": {"lift+cont-submodular": {"cost": 1.0}},
    "is slower": {"lift+cont-submodular": {"seconds": 1.0}},
    "error is slight": {250: {"cost": 1.05}},
    "ten times": {250: {"seconds": 2.0}},
}


def stored(lab, changes, solvers=SOLVERS):
    def outcome(run):
        key = "shuffled" if "shuffle" in run.solver.options else run.solver.options.get("k", run.solver.name)
        return AS_IN_THE_PAPER[key] | changes.get(key, {})

    return scripted(lab, outcome, solvers=solvers)


def claim_about(words):
    (claim,) = (claim for claim in CLAIMS if words in claim.statement)
    return claim


def test_runs_as_in_the_paper_reproduce_every_claim(lab):
    experiment = stored(lab, {})
    assert {claim.judge(experiment).outcome for claim in CLAIMS} == {"reproduced"}
    assert set(map(claim_about, CONTRADICTIONS)) == set(CLAIMS)


def test_without_its_runs_a_claim_has_no_data(lab):
    experiment = stored(lab, {}, solvers=["lift+mnp+fnnqp"])
    assert {claim.judge(experiment).outcome for claim in CLAIMS} == {"no data"}
    assert [verdict.experiment for verdict in verdicts(CLAIMS[0], [experiment])] == ["Figure 1", "Figure 2"]


@pytest.mark.parametrize("words", CONTRADICTIONS)
def test_a_claim_follows_the_runs(lab, words):
    assert claim_about(words).judge(stored(lab, CONTRADICTIONS[words])).outcome == "not reproduced"


@pytest.mark.parametrize("seconds", [3.2, 3.5])
def test_a_verdict_that_noise_could_turn_is_inconclusive(lab, seconds):
    assert claim_about("ten times").judge(stored(lab, {250: {"seconds": seconds}})).outcome == "inconclusive"
