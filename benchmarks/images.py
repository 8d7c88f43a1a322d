"""The speed of `auto` on pictures and trees, and its gap under a time limit on hard images.

python -m benchmarks.images [SECTION]...

The pictures are those that scikit-image ships. Without a section, all but `proofs` run.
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


SECTIONS = {
    "pictures": pictures,
    "hubble": hubble,
    "trees": trees,
    "limits": partial(limits, hard_images, images_at_the_threshold),
    "proofs": partial(limits, hard_images, seconds=600),
}


@click.command(help=__doc__)
@click.argument("sections", nargs=-1, type=click.Choice(list(SECTIONS)))
def main(sections):
    with threadpool_limits(1):
        denoise(hard_images()["Flat, 100 × 100"][0][:20, :20], 1.0, 0.03)
        for name in sections or list(SECTIONS)[:-1]:
            SECTIONS[name]()


if __name__ == "__main__":
    main()
