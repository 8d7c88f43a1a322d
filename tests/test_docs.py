"""The examples in the docs run and print what they say, and the links lead somewhere."""

import re
import runpy
import shlex
import textwrap
from pathlib import Path

import pytest
from click.testing import CliRunner

import mixsubmod as ms
from mixsubmod.cli.main import main

ROOT = Path(__file__).parents[1]
PAGES = {
    str(page.relative_to(ROOT)): page for page in sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")])
}
TUTORIAL = ROOT / "docs/tutorial.md"
WITH_EXAMPLES = [
    name for name, page in PAGES.items() if page != TUTORIAL and b"```python" in page.read_bytes()
]
BLOCK = re.compile(r"(?:as\s+`(\S+)`:\n\n)?^( *)```(\w+)\n(.*?)^\2```", re.MULTILINE | re.DOTALL)
NUMBER = r"\d+(?:\.\d+)?(?:e[-+]\d+)?"


def blocks(page):
    """Each fenced block: the file that the text says to save it as, its language, and its text."""
    return [
        (file, kind, textwrap.dedent(text)) for file, _, kind, text in BLOCK.findall(page.read_text("utf-8"))
    ]


def run_python(code, namespace, capsys):
    exec(code, namespace)
    printed = capsys.readouterr().out.splitlines()
    for expected in re.findall(r"^print\(.*\)  # (.*)$", code, flags=re.MULTILINE):
        assert expected in printed


def run_command(line):
    program, *arguments = shlex.split(line, comments=True)
    if program == "python":
        runpy.run_path(*arguments)
        return ""
    assert program == "mixsubmod"
    result = CliRunner().invoke(main, arguments, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def words_and_numbers(line):
    """Times, in the last two numeric columns of the runner's table, are left out."""
    line = re.sub(rf"({NUMBER} +){{2}}(?=\d+ (optimal|feasible)$)", "", line)
    return re.sub(NUMBER, "#", line).split(), re.findall(NUMBER, line)


def agree(shown, printed):
    """A short decimal is an estimate, which may move a little. A long one is a cost, which may not."""
    return shown[0] == printed[0] and all(
        float(ours) == pytest.approx(float(theirs), rel=0.03 if "." in ours[-5:] else 1e-6, abs=1e-9)
        for ours, theirs in zip(shown[1], printed[1], strict=True)
    )


def run_session(session):
    """Each line shown is printed, in that order. `...` stands for lines left out."""
    for step in re.split(r"^\$ ", session, flags=re.MULTILINE)[1:]:
        command, *shown = step.splitlines()
        output = run_command(command)
        printed = map(words_and_numbers, output.splitlines())
        for expected in (words_and_numbers(line) for line in shown if line != "..."):
            assert any(agree(expected, line) for line in printed), output


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_examples(name, capsys):
    namespace = {}
    for _, kind, text in blocks(PAGES[name]):
        if kind == "python":
            run_python(text, namespace, capsys)


def test_the_tutorial(capsys):
    namespace = {}
    for file, kind, text in blocks(TUTORIAL):
        if file:
            Path(file).write_text(text)
        elif kind == "python":
            run_python(text, namespace, capsys)
        else:
            run_session(text)
    for made in ("table.png", "signal.png", "peaks.csv", "results/figures/first.png", "results/report.html"):
        assert Path(made).stat().st_size


def test_the_readme_solves_a_file():
    readme = PAGES["README.md"].read_text("utf-8")
    [command] = re.findall(r"^mixsubmod solve .*", readme, flags=re.MULTILINE)
    output = run_command(command.replace(" data/", f" {shlex.quote(str(ROOT))}/data/"))
    assert "51 bursts" in output and f"`{output.splitlines()[-1]}`" in readme


@pytest.mark.parametrize("name", PAGES)
def test_links(name):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", PAGES[name].read_text("utf-8"))
    assert [target for target in targets if not (PAGES[name].parent / target).exists()] == []


def test_the_code_and_tests_that_theorems_md_names_exist():
    for file, test in re.findall(r"`(\S+\.py)(?:::(\w+))?`", PAGES["docs/theorems.md"].read_text("utf-8")):
        source = (ROOT / ("tests" if "test_" in file else "mixsubmod") / file).read_text("utf-8")
        assert not test or f"def {test}(" in source


def test_the_version_is_the_same_everywhere():
    assert f'\nversion = "{ms.__version__}"\n' in (ROOT / "pyproject.toml").read_text("utf-8")
    assert f"\nversion: {ms.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
