"""The summary's numbers, and a page and exports in which users' text stays text."""

import csv
from html.parser import HTMLParser

import numpy as np
import pytest

from mixsubmod.figures.profile import performance_ratios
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
