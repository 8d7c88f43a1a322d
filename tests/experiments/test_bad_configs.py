"""Bad input is named in one line before any run starts, and earlier results stay as they were."""

import shutil

import pytest

from tests.experiments.lab import Lab

HEAD = "name: trial\nproblem: {kind: denoising, n: 8}\n"
GOOD = HEAD + "solvers: [auto]\n"
ALIAS_BOMB = "a0: &a0 [1, 1]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}, *a{i}]\n" for i in range(25))


def problem(settings, solver="auto"):
    return f"name: trial\nproblem: {{{settings}}}\nsolvers: [{solver}]\n"


CASES = [
    (GOOD + "sweeps: {n: [1]}", "line 4: sweeps: unknown key. Did you mean 'sweep'?"),
    (problem("kind: denoising, smoothnes: 1"), "Did you mean 'smoothness'?"),
    (problem("kind: denoise"), "Did you mean 'denoising'?"),
    (problem("n: 5"), "name the kind of problem"),
    (
        HEAD + "solvers: [mnp+fnqp]",
        "line 3: solvers.0: There is no solver 'mnp+fnqp'. Did you mean 'mnp+fnnqp'?",
    ),
    (HEAD + "solvers: [{name: auto, k: 3}]", "no option 'k'"),
    (HEAD + "solvers: [{name: cont-submodular, k: [3, 4]}]", "to sweep it"),
    (HEAD + "solvers: [{name: cont-submodular, sweep: {k: [3, 1]}}]", "solvers.0.sweep.k"),
    (HEAD + "solvers: []", "at least one solver"),
    (HEAD + "solvers: [3]", "should be a solver's name"),
    (HEAD, "solvers: missing"),
    (GOOD + "name: other", "line 4: duplicate key 'name', first given on line 1"),
    (problem("kind: denoising, n: ten"), "problem.n: should be a whole number, not 'ten'"),
    (problem("kind: denoising, n: true"), "problem.n: should be a whole number"),
    (problem("kind: regression, n: 1000000"), "less than or equal to 20000"),
    (problem("kind: denoising, penalty: .nan"), "problem.penalty: should be a finite number"),
    (problem("kind: denoising, column: rain"), "`column` needs `data`"),
    (problem("kind: denoising, data: absent.csv"), "problem.data: there is no file"),
    (problem("kind: pricing, n: 101"), "has 100 usable products"),
    (problem("kind: denoising, budget: -1"), "problem.budget: should be greater than or equal to 0"),
    (problem("kind: denoising, budget_of: sum"), "`budget_of` needs `budget`"),
    (problem("kind: denoising, budget: 3", "mnp+fnnqp"), "takes no budget"),
    (problem("kind: multi-domain", "'plugs.py:zero'"), "multi-domain takes only the solver auto"),
    (problem("kind: denoising, n: '12'"), "Write it without quotes"),
    (GOOD + "stop:\n  atol:\xa01\n  rtol: 1", r"atol:\xa01"),
    (GOOD + "stop: {atol: -1}", "stop.atol"),
    (GOOD + "sweep: {n: []}", "sweep.n: the sweep is empty"),
    (GOOD + "sweep: {n: {from: 9, to: 3}}", "the sweep is empty"),
    (GOOD + "sweep: {n: {from: 3, to: 9, step: 0}}", "must not be 0"),
    (GOOD + "sweep: {n: [5, -1]}", "sweep.n: should be greater than or equal to 1"),
    (GOOD + "sweep: {k: [5]}", "swept under that solver's own `sweep`"),
    (GOOD + "sweep: {seed: {from: 0, to: 1e300}}", "limit of 200,000"),
    (GOOD + "sweep: {seed: {from: 1, to: 1000}, n: {from: 1, to: 1000}}", "1,000,000 runs; the limit is"),
    (GOOD + "sweep: " + "[" * 40 + "]" * 40, "nested more than 32 levels"),
    (GOOD + "sweep:\n" + "- " * 100_000, "nest"),
    (GOOD + ALIAS_BOMB, "once aliases are written out"),
    (GOOD + "sweep: &loop {n: *loop}", "holds itself"),
    (GOOD + "#" * 1_000_000, "at most 1,000,000 bytes"),
    (GOOD + "stop:\n\tatol: 1", "indent with spaces"),
    (GOOD + "figure: !!python/name:math.pi", "could not determine a constructor"),
    (GOOD.replace("trial", "../trial"), "it names a folder"),
    (GOOD.replace("trial", "figures"), "is taken"),
    ("", "a config is a YAML mapping"),
    (problem("kind: 'plugs.py:unbounded'"), "nbounded"),
    (problem("kind: 'plugs.py:mismatched'"), "line 2: problem: p "),
    (problem("kind: 'plugs.py:coupled'", "auto, mnp+fnnqp"), "solvers.1"),
    (problem("kind: 'plugs.py:tilted', slop: 1"), "Did you mean 'slope'?"),
    (problem("kind: 'plugs.py:tilted', slope: .nan"), "not NaN"),
    (problem("kind: denoising, n: 8.5"), "should be a whole number, not 8.5"),
    (GOOD + "metrics: [f2]", "line 4: metrics.0: unknown metric 'f2'"),
    (GOOD + "metrics: ['plugs.py:zero']", "must take three arguments"),
    (problem("kind: 'plugs.py:tilted'") + "metrics: [f1]", "f1 needs the true x"),
    (GOOD + "panels: [{x: n, y: exces}]", "Did you mean 'excess'?"),
    (GOOD + "panels: [{x: tim, y: cost}]", "Did you mean 'time'?"),
    (GOOD + "panels: [{x: time, y: time}]", "cannot be drawn against time"),
    (GOOD + "panels: [cost]", "should be a mapping like"),
    (GOOD + "band: wide", "band: should be 'range' or 'quartiles'"),
    (HEAD + "solvers: [{name: auto, show: worst}]", "should be all or best"),
    (HEAD + "solvers: [{name: auto, label: [a]}]", "should be some text"),
    (HEAD + "solvers: [{name: auto, label: a}, {name: miqp, label: a}]", "auto has the same label"),
    (HEAD + "solvers: [{name: auto, shuffle: -1}]", "solvers.0.shuffle"),
    (GOOD + "sweep: {penalty: {from: 0, to: 1, count: 3, log: true}}", "above 0"),
    (GOOD + "sweep: {penalty: {from: 1, to: 9, log: true}}", "needs `count`"),
    (GOOD + "sweep: {penalty: {from: 1, to: 9, count: 3, step: 1}}", "not both"),
    (HEAD + "solvers: ['plugs.py:largest']", "missing a required argument: 'budget'"),
    (HEAD + "solvers: ['plugs.py:cliped']", "Did you mean 'clipped'?"),
    (HEAD + "solvers: ['absent.py:solve']", "there is no file"),
    (HEAD + "solvers: ['absent.module:solve']", "cannot import absent.module"),
    (HEAD + "solvers: ['plugs.py:returning']", "missing a required argument: 'answer'"),
]


@pytest.fixture(scope="module")
def used_lab(tmp_path_factory):
    lab = Lab(tmp_path_factory.mktemp("used"))
    assert lab.run().exit_code == 0
    return lab


def assert_refused(lab, message, *arguments, config=None):
    before = lab.snapshot()
    result = lab.run(*arguments, config=config)
    assert result.exit_code == 2
    assert message in result.stderr
    assert len(result.stderr.splitlines()) == 1
    assert result.executed == []
    assert lab.snapshot() == before


@pytest.mark.parametrize(("text", "message"), CASES, ids=[message for _, message in CASES])
def test_bad_config(used_lab, text, message):
    used_lab.config.write_text(text, encoding="utf-8")
    assert_refused(used_lab, message)


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("n=5", "Did you mean problem.n?"),
        ("problem.n", "write KEY=VALUE"),
        ("problem.n=many", "--set problem.n=many: problem.n: should be a whole number"),
        ("problem.n.x=1", "is one value"),
        ("solvers.7.k=1", "picks no single item"),
    ],
)
def test_bad_override(used_lab, override, message):
    used_lab.write()
    assert_refused(used_lab, message, "--set", override)


def test_unknown_config_suggests_a_bundled_one(used_lab):
    assert_refused(used_lab, "Did you mean 'denoise'?", config="denois")


def test_a_bad_second_config_stops_the_first(used_lab):
    used_lab.write(sweep={"seed": [5]})
    second = used_lab.folder / "second.yaml"
    second.write_text(HEAD.replace("trial", "second") + "solvers: [nonsense]")
    assert_refused(used_lab, "second.yaml, line 3", second)


def test_two_configs_cannot_share_a_name(used_lab):
    used_lab.write()
    second = used_lab.folder / "second.yaml"
    second.write_text(GOOD)
    assert_refused(used_lab, "are both named 'trial'", second)


def test_a_name_cannot_take_over_a_folder_of_experiments(lab):
    lab.run()
    shutil.copytree(lab.stored, lab.out / "reference" / "trial")
    lab.write(name="reference")
    assert_refused(lab, "is in use")
