"""`Concave` beside a solve at one price, and `minimize_submodular` on two functions."""

import click
import numpy as np

import mixsubmod as ms
from benchmarks.timing import compare, duration, timed


def iwata(n, random):
    slopes = random.permutation(5.0 * np.arange(1, n + 1) - 2 * n)
    return lambda mask: mask.sum() * (n - mask.sum()) - slopes @ mask


def cut(n, random):
    """The cut of a random graph with ten edges an element, less rewards of both signs."""
    tails, heads = random.integers(n, size=(2, 10 * n))
    weights, rewards = random.random(10 * n), 8 * random.normal(size=n)
    return lambda mask: weights @ (mask[tails] != mask[heads]) - rewards @ mask


def concave(name, function, random, n=1_000_000):
    y = np.maximum(np.sin(np.arange(n) / 8) - 0.3, 0) + 0.2 * random.normal(size=n)
    found = compare(
        lambda: ms.solve(ms.Problem(ms.Denoising(y, 0.8), ms.Concave(function))),
        lambda: ms.solve(ms.Problem(ms.Denoising(y, 0.8), ms.Cardinality(0.02))),
        repeats=2,
    )
    result = found.result
    print(f"| Concave, {name} | {result.status} | {duration(found.seconds)} | {found.ratio:.1f} solves |")


@click.command()
@click.option("--seeds", default=2, show_default=True)
def main(seeds):
    for seed in range(seeds):
        random = np.random.default_rng(seed)
        concave("25 √size", lambda size: 25 * np.sqrt(size), random)
        concave("3000 log(1 + size / 1000)", lambda size: 3000 * np.log1p(size / 1000), random)
        for family, n in ((iwata, 1000), (cut, 500)):
            function = family(n, random)
            seconds, result = timed(
                lambda function=function, n=n: ms.minimize_submodular(function, n, time_limit=10)
            )
            print(f"| {family.__name__}, {n} | {result.status} | {duration(seconds)} |")


if __name__ == "__main__":
    main()
