"""Total variation and `Boundary` on pictures, against their targets.

python -m benchmarks.fields [--quick] [--seed N] [--picture FILE]

Each problem is built inside the timer, and solved on one thread with a limit of 10 s. A gap is a share of
cost(0) less the bound. `--picture` takes the place of the synthetic sky.
"""

import click
import numpy as np
from PIL import Image
from scipy.ndimage import gaussian_filter
from threadpoolctl import threadpool_limits

import mixsubmod as ms
from benchmarks.timing import duration, timed
from mixsubmod.solvers.pictures.rows import CUTS

LIMIT = 10.0


def sky(side, random):
    """Round sources of three widths and many brightnesses, on a dim background."""
    picture = np.full((side, side), 0.06)
    for width, count in [(1.0, side**2 // 400), (2.5, side**2 // 2000), (7.0, side**2 // 20_000 + 1)]:
        points = np.zeros((side, side))
        points[tuple(random.integers(side, size=(2, count)))] = random.exponential(0.35, count)
        picture += 2 * np.pi * width**2 * gaussian_filter(points, width)
    return np.minimum(picture, 1.0)


def clouds(side, random):
    """A smooth field that is positive on a third of the picture, under noise."""
    smooth = gaussian_filter(random.standard_normal((side, side)), 4)
    return np.maximum(smooth / smooth.std() - 0.5, 0) + 0.5 * random.standard_normal((side, side))


def cases(grey, random, scale):
    """Each has a name, a target, and a function that builds its problem."""

    def noisy(side):
        part = grey[: side // scale, : side // scale]
        return part - 0.08 + 0.1 * random.standard_normal(part.shape)

    def variation(y, smoothness, penalty, misfit="squared", lower=0.0):
        return lambda: ms.Problem(
            ms.MarkovField(y, smoothness, misfit, "absolute", delta=0.1), penalty, lower
        )

    def boundary(y, smoothness, *weights):
        return lambda: ms.Problem(ms.Denoising(y, smoothness), ms.Boundary(*weights))

    y, cloudy = noisy(256), clouds(300 // scale, random)
    flat = 0.3 + 0.3 * random.standard_normal((100 // scale, 100 // scale))
    counts = random.poisson(1 + 30 * np.maximum(grey[: 256 // scale, : 256 // scale] - 0.12, 0))
    yield "total variation, sky", "5%", variation(y, 0.1, ms.Cardinality(0.003))
    yield "total variation, sky, signed", "5%", variation(y, 0.03, ms.Cardinality(0.003), lower=-np.inf)
    yield "total variation, clouds", "5%", variation(cloudy[:256, :256], 0.3, ms.Cardinality(0.05))
    yield "total variation, sky, Huber", "5%", variation(y, 0.05, ms.Cardinality(0.003), "huber")
    yield "total variation, sky, absolute", "5%", variation(y, 0.5, ms.Cardinality(0.03), "absolute")
    yield "Boundary, sky", "proven", boundary(noisy(400), 0.3, 0.003, 0.003)
    yield "Boundary, clouds", "1%", boundary(cloudy, 1.0, 0.02, 0.02)
    yield "Boundary, clouds, smoothness 20", "1%", boundary(cloudy, 20.0, 0.02, 0.02)
    yield "Boundary, flat", "1%", boundary(flat, 2.0, 0.04, 0.01)
    yield (
        "Boundary, counts",
        "1%",
        lambda: ms.Problem(ms.MarkovField(counts, 0.1, "poisson", background=1.0), ms.Boundary(0.3, 0.3)),
    )


def run(build, limit):
    problem = build()
    return problem, ms.solve(problem, time_limit=limit, threads=1)


@click.command()
@click.option("--quick", is_flag=True, help="Pictures of half the side, and a fifth of the limit.")
@click.option("--seed", default=1, show_default=True)
@click.option("--picture", type=click.Path(exists=True, dir_okay=False), help="At least 400 by 400 pixels.")
def main(quick, seed, picture):
    random = np.random.default_rng(seed)
    grey = np.asarray(Image.open(picture).convert("RGB")).mean(axis=2) / 255 if picture else sky(400, random)
    for sample in CUTS.samples():
        ms.solve(sample)
    print("| Problem | Pixels | Target | Status | Time | Gap |\n|---|---|---|---|---|---|")
    for name, target, build in cases(grey, random, 2 if quick else 1):
        with threadpool_limits(1):
            seconds, (problem, result) = timed(lambda build=build: run(build, LIMIT / 5 if quick else LIMIT))
        gap = (
            ""
            if result.status == "optimal"
            else f"{result.gap / (problem.cost_at_zero - result.lower_bound):.2%}"
        )
        size = " by ".join(map(str, problem.loss.shape))
        print(f"| {name} | {size} | {target} | {result.status} | {duration(seconds)} | {gap} |", flush=True)


if __name__ == "__main__":
    main()
