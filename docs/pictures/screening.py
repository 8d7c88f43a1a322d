"""Draw docs/images/screening.png: what each rule of the screening decides on a noisy picture."""

from pathlib import Path
from unittest.mock import patch

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch
from scipy.ndimage import gaussian_filter

import mixsubmod as ms
from mixsubmod.solvers.screening.sparse.solve import EntryScreening

SHAPE = (90, 90)
COLOURS = {"zero": "#f0f0f0", "open": "#e8923a", "nonzero": "#2b5d8a"}


def noisy_hills():
    random = np.random.default_rng(3)
    hills = gaussian_filter(random.standard_normal(SHAPE), 6)
    return 0.35 * np.maximum(hills / hills.std() + 0.5, 0.0) + 0.3 * random.standard_normal(SHAPE)


def states_after_each_rule(problem):
    """Each pixel's place in COLOURS, just before the regions, just before the windows, and at the end."""
    states = []

    def noting(method):
        def run(screening, *arguments):
            bounds = screening._bounds
            states.append((bounds.undecided + 2 * bounds.inside).reshape(SHAPE))
            return method(screening, *arguments)

        return run

    steps = {
        name: noting(getattr(EntryScreening, name))
        for name in ("_take_regions", "_window_sizes", "_conclude")
    }
    with patch.multiple(EntryScreening, **steps):
        ms.solve(problem)
    return states


def main():
    y = noisy_hills()
    states = states_after_each_rule(ms.Problem(ms.Denoising(y, 1.5), ms.Cardinality(0.04)))
    figure, axes = plt.subplots(1, 4, figsize=(10, 3.3), layout="constrained")
    axes[0].imshow(y, cmap="gray")
    axes[0].set_title("The picture", fontsize=10)
    for axis, state, rule in zip(axes[1:], states, ["Single entries", "Regions", "Windows"], strict=True):
        axis.imshow(
            state, cmap=ListedColormap(list(COLOURS.values())), vmin=0, vmax=2, interpolation="nearest"
        )
        axis.set_title(f"{rule}: {np.mean(state == 1):.0%} open", fontsize=10)
    for axis in axes:
        axis.set(xticks=[], yticks=[])
    handles = [Patch(facecolor=colour, edgecolor="grey", label=name) for name, colour in COLOURS.items()]
    figure.legend(handles=handles, loc="outside lower center", ncols=3, frameon=False)
    figure.savefig(Path(__file__).parent.parent / "images" / "screening.png", dpi=90)


if __name__ == "__main__":
    main()
