"""The summary's numbers, and a page and exports in which users' text stays text."""

import csv
import shutil
import subprocess
from html.parser import HTMLParser

import numpy as np
import pytest

from mixsubmod.figures.profile import performance_ratios
from mixsubmod.reports.exports import Table, as_latex
from mixsubmod.reports.summary import summarise
from tests.experiments.lab import invoke
from tests.figures.scripted import scripted

NAME = "=1+1 <script>$x^$ & a_b|c"
FAILURE = {"status": "failed", "cost": None, "lower_bound": None, "seconds": None, "error": "<b>broke"}


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for key, value in attributes if key in ("src", "href")]

    def handle_data(self, data):
        self.text += data


@pytest.fixture
def contest(lab):
    """`zero` is slower on seed 0, misses the best cost on seed 1, and fails on seed 2."""
    outcomes = [{"seconds": 8.0}, {"seconds": 2.0, "cost": 1.5, "lower_bound": 1.5}, FAILURE]

    def outcome(run):
        return outcomes[run.instance.settings["seed"]] if "zero" in run.solver.name else {"seconds": 2.0}

    solvers = ["plugs.py:clipped", "plugs.py:zero"]
    return scripted(lab, outcome, name=NAME, solvers=solvers, sweep={"seed": [0, 1, 2]})


def test_summary_and_profile(contest):
    good, bad = summarise(contest)
    assert (good.runs, good.reached_best, good.proven, good.failed) == (3, 3, 3, 0)
    assert (bad.runs, bad.reached_best, bad.proven, bad.failed, bad.disproved) == (3, 1, 1, 1, 1)
    assert (good.seconds, bad.seconds) == pytest.approx((2, 4))
    assert sorted(performance_ratios(contest)["plugs.py:zero"]) == [4, np.inf, np.inf]


def test_the_page_is_self_contained_and_names_stay_text(lab, contest):
    assert invoke("report", lab.out).exit_code == 0
    page = Page((lab.out / "report.html").read_text(encoding="utf-8"))
    assert page.tags.isdisjoint({"script", "iframe"})
    assert all(link.startswith(("data:", "#")) for link in page.links)
    assert sum(link.startswith("data:image/png") for link in page.links) == 2
    for words in (NAME, "<b>broke", "Disproved bounds", contest.runs["cpu"][0], "numpy "):
        assert words in page.text

    rows = list(csv.reader((lab.out / "summary.csv").read_text().splitlines()))
    assert rows[1][:4] == [f"'{NAME}", "plugs.py:clipped", "3", "3"]
    assert r"| =1+1 \<script\>\$x^\$ \& a\_b\|c |" in (lab.out / "summary.md").read_text()
    assert r"\$x\textasciicircum{}\$ \& a\_b\textbar{}c & " in (lab.out / "summary.tex").read_text()


def test_the_table_has_a_row_for_each_size_and_a_column_for_each_solver(lab):
    def outcome(run):
        n = run.instance.settings["n"]
        seed = run.instance.settings["seed"]
        if run.solver.name == "auto":
            return {"seconds": n * (1.0 + seed**2)}
        return FAILURE if (n, seed) == (8, 0) else {"status": "feasible", "cost": 3.0, "lower_bound": -np.inf}

    solvers = [{"name": "auto", "label": "<i>Ours"}, {"name": "plugs.py:zero", "label": "=0"}]
    sweep = {"n": [10, 8], "seed": [0, 1, 2]}
    scripted(lab, outcome, solvers=solvers, sweep=sweep, band="quartiles", metrics=["size"])
    assert invoke("report", lab.out).exit_code == 0
    assert (lab.out / "tables" / "trial.md").read_text().splitlines()[:7] == [
        r"| Quantity | n | \<i\>Ours | =0 |",
        "| --- | ---: | ---: | ---: |",
        "| time (s) | 8 | 16 (12, 28) | 1; 1 failed |",
        "|  | 10 | 20 (15, 35) | 1 |",
        "| gap | 8 | 0 | no bound; 1 failed |",
        "|  | 10 | 0 | no bound |",
        "| cost above the optimum | 8 | 0 | 2; 1 failed |",
    ]
    heading, first, *_ = csv.reader((lab.out / "tables" / "trial.csv").read_text().splitlines())
    assert (heading[2], heading[6]) == ("<i>Ours", "'=0")
    assert first == ["time (s)", "8", "16", "12", "28", "0", "1", "1", "1", "1"]
    page = Page((lab.out / "report.html").read_text(encoding="utf-8"))
    assert "<i>Ours" in page.text and "size" in page.text and "i" not in page.tags


def test_any_label_gives_latex_that_compiles(tmp_path):
    labels = [NAME, "[ℓ₀] λ ≤ 1", "Müller–Łoś", "中文 🙂", "* \\end{tabular} ~%#"]
    table = as_latex(Table(labels, [[label, "-1 (-2, 1e-5)", "", "", ""] for label in labels], 1))
    assert table.isascii()
    assert rb"$\ell$$_0$] $\lambda$ $\le$ 1 & $-$1 ($-$2, 1e-5)" in table
    if shutil.which("pdflatex"):
        (tmp_path / "t.tex").write_bytes(rb"\documentclass{article}\begin{document}%b\end{document}" % table)
        command = ["pdflatex", "-halt-on-error", "-draftmode", "t.tex"]
        subprocess.run(command, cwd=tmp_path, stdin=subprocess.DEVNULL, check=True)
