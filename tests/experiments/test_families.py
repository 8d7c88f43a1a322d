"""Each synthetic family poses the problem that the manual states, and stores its truth."""

import numpy as np
import pandas as pd
import pytest

import mixsubmod as ms
from mixsubmod.applications.denoising import noisy_signal
from mixsubmod.experiments.identity import digest_of
from mixsubmod.experiments.metrics.builtin import f1
from mixsubmod.experiments.plan import make_plan
from mixsubmod.experiments.problems.shapes import bursts
from mixsubmod.experiments.problems.table import build_instance
from mixsubmod.experiments.reading.config import read_config
from tests.experiments.lab import invoke


def built(kind, **settings):
    return build_instance(kind, settings, {})


def test_denoising_keeps_its_released_instance_and_identity(lab):
    lab.write(problem={"kind": "denoising"})
    released = {"seed": 0, "n": 100, "smoothness": 0.8, "penalty": 0.05, "noise_sd": 0.1}
    assert make_plan(read_config(str(lab.config))).drawn.id == digest_of("denoising", released)
    assert np.array_equal(built("denoising").problem.loss.y, noisy_signal(100, seed=0))


@pytest.mark.parametrize(("shape", "share"), [((20_000,), 0.32), ((500, 500), 0.084)])
def test_bursts_cover_their_share(shape, share):
    signal = bursts(shape, np.random.default_rng(0))
    assert (signal > 0).mean() == pytest.approx(share, rel=0.15)
    assert signal.min() == 0
    assert 1 < signal.max() <= 1.5


def test_counts_on_a_picture_with_total_variation():
    instance = built("denoising", side=60, misfit="poisson", roughness="absolute", background=2)
    y = instance.problem.loss.y
    x = instance.truth.reshape(60, 60)
    steps = sum(np.abs(np.diff(x, axis=axis)).sum() for axis in (0, 1))
    cost = np.sum(x + 2 - y * np.log(x + 2)) + 0.8 * steps + 0.05 * np.count_nonzero(x)
    assert instance.problem.cost(instance.truth) == pytest.approx(cost)
    assert (y - x).mean() == pytest.approx(2, abs=0.1)


def test_a_background_is_taken_off_and_the_edges_of_spots_are_charged():
    plain = built("denoising", side=30)
    raised = built("denoising", side=30, background=5, edge_penalty=0.01)
    assert isinstance(raised.problem.penalty, ms.Boundary)
    assert raised.problem.loss.y == pytest.approx(plain.problem.loss.y)
    assert raised.problem.cost(raised.truth) > plain.problem.cost(plain.truth)


def test_a_picture_comes_from_a_file_and_is_drawn_as_one(lab):
    picture = np.random.default_rng(0).random((6, 9))
    np.save(lab.folder / "picture.npy", picture)
    problem = {"kind": "denoising", "data": "picture.npy", "side": 5}
    lab.write(problem=problem, solvers=[{"name": "plugs.py:returning", "answer": [0] * 25}])
    assert lab.run().exit_code == 0
    assert lab.table()["cost"][0] == pytest.approx(np.sum(picture[:5, :5] ** 2) / 2)
    invoke("plot", lab.out, "--format", "svg")
    assert (lab.out / "figures" / "trial.svg").read_text().count("<image") == 2
    assert "only 9 by 6 pixels" in lab.run("--set", "problem.side=7").stderr


@pytest.mark.parametrize("order", [1, 2, 4])
def test_differences(order):
    instance = built("differences", n=70, order=order, smoothness=3)
    x = instance.truth
    cost = np.sum((x - instance.samples) ** 2) / 2 + 3 * np.sum(np.diff(x, order) ** 2)
    assert instance.problem.cost(x) == pytest.approx(cost + 0.02 * np.count_nonzero(x))


@pytest.mark.parametrize("size", [{"n": 49}, {"side": 7}])
def test_outliers(size):
    instance = built("outliers", smoothness=2, **size)
    y = instance.samples
    level, errors = instance.truth.reshape(2, *y.shape)
    steps = sum(np.sum(np.diff(level, axis=axis) ** 2) for axis in range(y.ndim))
    cost = np.sum((level + errors - y) ** 2) + 2 * steps + 0.5 * np.count_nonzero(errors)
    assert instance.problem.cost(instance.truth) == pytest.approx(cost)
    level_alone = np.concatenate([level.ravel(), np.zeros(49)])
    assert f1(instance.problem, level_alone, instance.truth) == 0


def test_bounds_on_outliers_keep_the_optimum():
    problems = [built("outliers", n=7, outlier_share=0.4, bounded=each).problem for each in (False, True)]
    free, bounded = map(ms.solve, problems)
    assert bounded.status == "optimal"
    assert bounded.cost == pytest.approx(free.cost)


def test_the_budget_is_a_share_of_the_entries_unless_it_is_given():
    limits = [built("budgeted", **given).budget.limit for given in ({"n": 200}, {"side": 10}, {"budget": 3})]
    assert limits == [28, 14, 3]


@pytest.mark.parametrize("loss", ["logistic", "poisson", "huber"])
def test_the_truth_of_a_linear_model_is_what_many_rows_reveal(loss):
    instance = built("subset", loss=loss, n=4, true_columns=2, rows=20_000)
    model = instance.problem.loss
    assert (model.family, model.intercept) == (loss, True)
    assert np.var(model.D @ instance.truth) == pytest.approx(1)
    assert np.abs(model.gradient(instance.truth)).max() < 4 * np.sqrt(2 * 20_000)  # standard errors


def test_a_table_keeps_its_target_under_another_loss(lab):
    pd.DataFrame({"a": [0.5, 2.5, 1.0, 4.0], "y": [0, 1, 1, 0]}).to_csv(lab.folder / "t.csv", index=False)
    problem = {"kind": "subset", "loss": "logistic", "data": "t.csv", "target": "y", "penalty": 1}
    lab.write(problem=problem, solvers=[{"name": "plugs.py:returning", "answer": [0]}])
    lab.run()
    assert lab.table()["cost"][0] == pytest.approx(4 * np.log(2))


@pytest.mark.parametrize(
    ("problem", "reason"),
    [
        ({"kind": "denoising", "n": 5, "side": 5}, "`n` is for a series and `side` for a picture"),
        ({"kind": "denoising", "brightness": 1}, "needs `misfit: poisson`"),
        ({"kind": "denoising", "misfit": "poisson", "noise_sd": 1}, "counts have no `noise_sd`"),
        ({"kind": "denoising", "misfit": "poisson", "background": 0}, "where the background is 0"),
        ({"kind": "differences", "n": 3, "order": 3}, "must be above `order`"),
        ({"kind": "budgeted", "share": 0.1, "budget": 3}, "both set the limit"),
        ({"kind": "subset", "delta": 1}, "needs `loss: huber`"),
        ({"kind": "subset", "loss": "poisson", "snr": 100}, "at most 16"),
    ],
)
def test_settings_that_do_not_fit_together_are_refused(lab, problem, reason):
    lab.write(problem=problem)
    result = lab.run()
    assert result.exit_code == 2
    assert reason in result.stderr
