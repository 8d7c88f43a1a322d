"""`mixsubmod plot`: which files it writes, and what it says."""

import shutil
import subprocess

from tests.experiments.lab import PATIENCE, invoke, python
from tests.figures.scripted import scripted


def test_absent_results_name_the_command_that_makes_them(lab):
    assert "mixsubmod run regression denoise pricing discretization" in invoke("plot", lab.out).stderr
    lab.run()
    result = invoke("plot", lab.out, "--figure", 3)
    assert result.exit_code == 2
    assert f"mixsubmod run pricing --out {lab.out}" in result.stderr


def test_folders_of_other_results_are_left_out(lab):
    lab.write(figure=2)
    lab.run()
    shutil.copytree(lab.stored, lab.out / "reference" / "trial")
    result = invoke("plot", lab.out, "--format", "pdf")
    assert result.stdout.splitlines() == [str(lab.out / "figures" / "figure2.pdf")]
    assert (lab.out / "figures" / "figure2.pdf").read_bytes().startswith(b"%PDF")


def test_mixed_hardware_is_said_and_drawn(lab):
    scripted(lab, lambda run: {"cpu": f"chip {run.instance.settings['seed']}"}, sweep={"seed": [0, 1]})
    assert "different hardware (chip 0" in invoke("plot", lab.out, "--format", "svg").stderr
    assert "different hardware" in (lab.out / "figures" / "trial.svg").read_text()


def test_a_sweep_of_failures_is_drawn_as_such(lab):
    lab.write(solvers=["plugs.py:raising"])
    lab.run()
    assert "1 of 1 runs failed" in invoke("plot", lab.out, "--format", "svg").stderr
    assert "no answer stored yet" in (lab.out / "figures" / "trial.svg").read_text()


def test_plotting_needs_no_solver_and_help_no_numerical_library():
    program = (
        "import sys, mixsubmod.cli.main; assert 'numpy' not in sys.modules;"
        "import mixsubmod.reports.page; assert 'mixsubmod.solvers' not in sys.modules"
    )
    with python("-c", program, stderr=subprocess.PIPE) as child:
        assert child.communicate(timeout=PATIENCE)[1] == b""
        assert child.returncode == 0
