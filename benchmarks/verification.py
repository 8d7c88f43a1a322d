"""The share of a solve that goes to scoring and verifying its answer.

python -m benchmarks.verification
"""

from functools import partial
from statistics import median
from time import perf_counter
from unittest.mock import patch

from threadpoolctl import threadpool_limits

import mixsubmod as ms
from benchmarks import images, instances, subset_instances
from benchmarks.timing import duration, timed
from mixsubmod.applications.denoising import noisy_signal
from mixsubmod.applications.regression import paper_design, paper_target
from mixsubmod.solvers.proof import prove


def denoising(y, penalty):
    return ms.Problem(ms.Denoising(y, 0.8), penalty)


def regression(D, b):
    return ms.Problem(ms.LeastSquares(D, b), ms.Range(0.05))


def cases():
    return {
        "Series of 10⁶": partial(denoising, instances.series(10**6, 0.0), ms.Intervals(0.05)),
        "Hubble": partial(denoising, images.less_background(images.HUBBLE), ms.Cardinality(0.005)),
        "The paper's regression, n = 2000": partial(regression, paper_design(2000, 0), paper_target(2000)),
        "`hms-3000`": subset_instances.regression("hms-3000", 0, None).problem,
        "The paper's denoising, n = 200": partial(denoising, noisy_signal(200, 0), ms.Intervals(0.05)),
    }


def measure(build):
    """The seconds of a whole solve, and the share of them spent verifying."""
    judge, spent = prove.judge, []

    def timed_judge(*arguments):
        start = perf_counter()
        verdict = judge(*arguments)
        spent.append(perf_counter() - start)
        return verdict

    with patch.object(prove, "judge", timed_judge):
        seconds, _ = timed(lambda: ms.solve(build()))
    return seconds, sum(spent) / seconds


def main():
    row = images.table("Work", "Time", "Of which verifying")
    with threadpool_limits(1):
        for name, build in cases().items():
            seconds, share = map(median, zip(*[measure(build) for _ in range(6)][1:], strict=True))
            row(name, duration(seconds), f"{share:.0%}")


if __name__ == "__main__":
    main()
