import os
import subprocess
import sys

SCRIPT = """
import numpy as np
import mixsubmod as ms

random = np.random.default_rng(0)
y, D = random.normal(size=18) + 0.5, random.normal(size=(18, 30))
for problem in [
    ms.Problem(ms.Denoising(y, 0.8), ms.Intervals(0.05)),
    ms.Problem(ms.MarkovField(y, 0.3, "huber", "absolute"), ms.Cardinality(0.05)),
    ms.Problem(ms.Denoising(y.reshape(3, 6), 2.0), ms.Cardinality(0.15)),
    ms.Problem(ms.Denoising(0.3 * random.normal(size=(18, 18)) + 0.1, 0.3), ms.Cardinality(0.03)),
    ms.Problem(ms.LeastSquares(D[:, :8], y), ms.Cardinality(0.5), -np.inf),
    ms.Problem(ms.LeastSquares(D, y, ridge=20.0), ms.Cardinality(0.4), -np.inf),
    ms.Problem(ms.Logistic(D[:, :5], y > 0.5, ridge=0.1), ms.Cardinality(0.5), -np.inf),
]:
    result = ms.solve(problem)
    print(result.status, f"{result.cost:.7g}")
"""


def test_the_kernels_give_the_same_answers_as_plain_python(capsys):
    exec(SCRIPT, {})
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    plain = subprocess.run(
        [sys.executable, "-W", "error", "-c", SCRIPT], env=environment, capture_output=True, text=True
    )
    assert (plain.stdout, plain.stderr) == (capsys.readouterr().out, "")
    assert plain.stdout.count("optimal") == 7
