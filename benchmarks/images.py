"""The speed of `auto` on pictures, counts and trees, and its gap under a time limit on hard images.

python -m benchmarks.images [SECTION]...

The pictures are those that scikit-image ships. Without a section, all but `proofs` and `reach` run.
"""

from functools import partial
from importlib.resources import files

import click
import numpy as np
import scipy.sparse as sp
from PIL import Image
from scipy.ndimage import gaussian_filter
from scipy.sparse.linalg import cg, splu
from threadpoolctl import threadpool_limits

import mixsubmod as ms
from benchmarks.timing import compare, duration, peak_bytes, timed

HUBBLE = "hubble_deep_field.jpg"
TUNED_ON = [
    HUBBLE,
    "cell.png",
    "coins.png",
    "camera.png",
    "moon.png",
    "astronaut.png",
    "brick.png",
    "page.png",
]
HELD_OUT = ["coffee.png", "chelsea.png", "rocket.jpg", "grass.png", "ihc.png", "text.png", "clock_motion.png"]
# Smoothness and charge.
SETTINGS = [(0.8, 0.005), (0.3, 0.02)]


def grey(name):
    return np.asarray(Image.open(files("skimage") / "data" / name).convert("L")) / 255


def less_background(name):
    return grey(name) - np.median(grey(name))


def denoise(y, smoothness, charge, threads=1, **options):
    return ms.solve(
        ms.Problem(ms.Denoising(y, smoothness), ms.Cardinality(charge)), threads=threads, **options
    )


def table(*headings):
    click.echo(f"\n| {' | '.join(headings)} |\n{'|---' * len(headings)}|")
    return lambda *cells: click.echo(f"| {' | '.join(cells)} |")


def pictures():
    row = table(
        "Picture", "Pixels", "Used in tuning", *(f"Smoothness {s:g}, charge {c:g}" for s, c in SETTINGS)
    )
    for name in TUNED_ON + HELD_OUT:
        y, cells = less_background(name), []
        for smoothness, charge in SETTINGS:
            loss = ms.Denoising(y, smoothness)
            work = partial(denoise, y, smoothness, charge, time_limit=20)
            times = compare(work, partial(cg, loss.Q, -0.5 * loss.p, rtol=1e-8), repeats=3, budget=1.5)
            unproven = "" if times.result.status == "optimal" else ", unproven"
            cells.append(f"{times.ratio:.1f} ({duration(times.seconds)}{unproven})")
        row(name.split(".")[0], f"{y.shape[0]} × {y.shape[1]}", "yes" if name in TUNED_ON else "no", *cells)


def hubble():
    y, row = less_background(HUBBLE), table("Hubble", "Measured")
    times = compare(partial(denoise, y, *SETTINGS[0], threads=2), partial(denoise, y, *SETTINGS[0]))
    assert np.array_equal(times.result.x, times.yardstick_result.x)
    row("Time of two threads over one", f"{times.ratio:.2f}")
    for name, part in [("A quarter", y[:436, :500]), ("The whole", y), ("Four copies", np.tile(y, (2, 2)))]:
        row(name, f"{peak_bytes(partial(denoise, part, *SETTINGS[0])) / part.size:.0f} bytes a pixel")


def random_tree(n, reach, margin):
    """Each entry's parent is one of the `reach` before it. Q's diagonal exceeds its couplings by `margin`."""
    random, children = np.random.default_rng(0), np.arange(1, n)
    parents = random.integers(np.maximum(children - reach, 0), children)
    links = sp.csr_array((random.random(n - 1), (children, parents)), shape=(n, n))
    links = links + links.T
    return sp.csr_array(sp.diags_array(links.sum(axis=1) + margin) - links), random.normal(-0.2, 1.0, n)


def trees():
    row = table("Tree", "Margin", "50,000 entries", "500,000 entries")
    for name, reach, margin in [("Bushy", 10**9, 1.0), ("Bushy", 10**9, 0.01), ("Deep", 5, 0.1)]:
        cells = []
        for n in (50_000, 500_000):
            Q, p = random_tree(n, reach, margin)
            times = compare(
                lambda Q=Q, p=p, c=0.1 / margin**0.5: ms.solve(
                    ms.Problem(ms.Quadratic(Q, p), ms.Cardinality(c))
                ),
                lambda Q=sp.csc_array(Q), p=p: splu(Q).solve(p),  # noqa: B008
                repeats=3,
                budget=2.0,
            )
            assert times.result.status == "optimal"
            cells.append(f"{times.ratio:.1f} ({duration(times.seconds)})")
        row(name, f"{margin:g}", *cells)


def hard_images():
    def noise(*shape):
        return np.random.default_rng(0).standard_normal(shape)

    smooth, fresh = noise(2, 300, 300)
    smooth = gaussian_filter(smooth, 4)
    return {
        "Flat, 100 × 100": (0.3 + 0.3 * noise(100, 100), 2.0, 0.04),
        "Cell": (grey("cell.png"), 0.1, 0.0364),
        "Field, 300 × 300": (np.maximum(smooth / smooth.std() - 0.5, 0) + 0.5 * fresh, 20.0, 0.02),
        "Flat, 512 × 512": (0.3 + 0.3 * noise(512, 512), 2.0, 0.04),
    }


def images_at_the_threshold():
    noise, grass = np.random.default_rng(1).standard_normal((512, 512)), grey("grass.png")
    return {
        "Threshold + 0.3 · noise": (0.283 + 0.3 * noise, 2.0, 0.04),
        "Threshold + 0.1 · noise": (0.283 + 0.1 * noise, 0.8, 0.04),
        "Grass, its mean at the threshold": (grass, 2.0, grass.mean() ** 2 / 2),
    }


def limits(*sources, seconds=10):
    row = table("Hard image", "Time", "Status", "Cost", "Bound", "Gap over cost(0) less the bound")
    for name, case in (item for source in sources for item in source().items()):
        time, result = timed(partial(denoise, *case, time_limit=seconds))
        share = result.gap / (0.5 * (case[0] ** 2).sum() - result.lower_bound)
        row(
            name,
            duration(time),
            result.status,
            f"{result.cost:.3f}",
            f"{result.lower_bound:.3f}",
            f"{share:.2%}",
        )


def photon_counts(shape, seed, picture=HUBBLE):
    """Poisson counts on a background of 1: of a burst in every 50 samples, or of a picture's bright parts."""
    random = np.random.default_rng(seed)
    if len(shape) == 2:
        brightness = grey(picture)[: shape[0], : shape[1]]
        return random.poisson(1.0 + 30 * np.maximum(brightness - np.quantile(brightness, 0.9), 0.0))
    burst, place = np.divmod(np.arange(shape[0]), 50)
    start, length = random.integers((5, 10), (25, 22), (burst[-1] + 1, 2)).T
    heights = random.uniform(3.0, 9.0, burst[-1] + 1)
    phase = np.clip((place - start[burst]) / length[burst], 0.0, 1.0)
    return random.poisson(1.0 + heights[burst] * np.sin(np.pi * phase))


def counts():
    """The target is 40 conjugate-gradient solves."""
    row = table("Counts", "Used in tuning", "Time", "Conjugate-gradient solves", "Status", "Method")
    cases = [
        ("Series of 10⁶", "no", photon_counts((10**6,), 1)),
        ("Hubble, 512 × 512", "the picture", photon_counts((512, 512), 1)),
        ("Cell, 512 × 512", "no", photon_counts((512, 512), 2, "cell.png")),
        ("Astronaut, 512 × 512", "no", photon_counts((512, 512), 3, "astronaut.png")),
    ]
    for name, tuned, y in cases:

        def work(y=y):
            loss = ms.MarkovField(y, 0.1, "poisson", background=1.0)
            return ms.solve(ms.Problem(loss, ms.Cardinality(0.5)), threads=1)

        quadratic = ms.Denoising(y, 0.1)
        times = compare(work, partial(cg, quadratic.Q, -0.5 * quadratic.p, rtol=1e-8), repeats=3, budget=8.0)
        result = times.result
        row(name, tuned, duration(times.seconds), f"{times.ratio:.0f}", result.status, result.method)


def outliers(shape, seed=0, sign=-1):
    """‖x + sign · w - y‖² + the roughness of x, with 0.5 for each nonzero w. A tenth of y are outliers."""
    random = np.random.default_rng(seed)
    truth = gaussian_filter(random.standard_normal(shape), 3).ravel()
    n = truth.size
    jumps = (random.random(n) < 0.1) * random.choice([-1, 1], n) * random.uniform(2, 5, n)
    y = truth / truth.std() + 0.3 * random.standard_normal(n) + jumps
    one = sp.eye_array(n)
    Q = sp.block_array([[0.5 * one + ms.Denoising(np.zeros(shape), 1.0).Q, sign * one], [sign * one, one]])
    loss = ms.Quadratic(Q, np.concatenate([-2 * y, -2 * sign * y]), y @ y)
    return ms.Problem(loss, ms.Cardinality(np.repeat([0.0, 0.5], n)), -np.inf)


def outliers_within(seconds, cases):
    """The targets at 10 s are a proof at 20 × 20, and a gap of 10% at 100 × 100. Tuning used seed 0."""
    row = table("Outliers", "Seed", "Sign", "Time", "Status", "Cost", "Gap over the cost")
    ms.solve(outliers((13, 13)))
    for side, seed, sign in cases:
        time, result = timed(
            lambda side=side, seed=seed, sign=sign: ms.solve(
                outliers((side, side), seed, sign), time_limit=seconds, threads=1
            )
        )
        cells = duration(time), result.status, f"{result.cost:.3f}", f"{result.gap / result.cost:.1%}"
        row(f"{side} × {side}", str(seed), f"{sign:+}", *cells)


SECTIONS = {
    "pictures": pictures,
    "hubble": hubble,
    "trees": trees,
    "limits": partial(limits, hard_images, images_at_the_threshold),
    "counts": counts,
    "outliers": partial(
        outliers_within, 10, [(20, 1, -1), (20, 2, 1), (30, 1, -1), (100, 1, -1), (100, 2, 1)]
    ),
    "proofs": partial(limits, hard_images, seconds=600),
    "reach": partial(outliers_within, 120, [(25, 1, -1), (30, 1, -1), (38, 1, -1)]),
}
SLOW_SECTIONS = ("proofs", "reach")


@click.command(help=__doc__)
@click.argument("sections", nargs=-1, type=click.Choice(list(SECTIONS)))
def main(sections):
    with threadpool_limits(1):
        denoise(hard_images()["Flat, 100 × 100"][0][:20, :20], 1.0, 0.03)
        for name in sections or [name for name in SECTIONS if name not in SLOW_SECTIONS]:
            SECTIONS[name]()


if __name__ == "__main__":
    main()
