"""Draw one step of the dynamic program, for both kinds of roughness, as docs/images/envelope.png.

The curves come from minimising on a fine grid, so they share no code with the program that they explain.
"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from PIL import Image

PICTURE = Path(__file__).resolve().parents[1] / "images" / "envelope.png"
COLOURS = 48  # enough for this plot, and a third of the size
SAMPLES = [0.0, 0.3, 0.8, 0.8]
CHARGE = 0.3
GRID = np.linspace(0, 1.6, 801)
WEIGHTS = {"Squared roughness": (2, 1.5), "Total variation": (1, 0.6)}


def candidates(power, weight):
    """For each entry that may be the last zero, the least cost of the samples as a function of the next x."""
    roughness = weight * np.abs(GRID[:, None] - GRID) ** power
    curves = {"no entry is zero": np.zeros(len(GRID))}
    for entry, sample in enumerate(SAMPLES, start=1):
        misfit = (GRID - sample) ** 2 / 2
        off_cost = min(curve[0] for curve in curves.values()) + misfit[0]
        curves = {name: (curve + misfit + CHARGE + roughness).min(axis=1) for name, curve in curves.items()}
        curves[f"entry {entry} is the last zero"] = off_cost + roughness[0]
    return curves


def draw():
    figure, panels = plt.subplots(1, 2, figsize=(9, 3.7), sharey=True, layout="constrained")
    for panel, (title, (power, weight)) in zip(panels, WEIGHTS.items(), strict=True):
        curves = candidates(power, weight)
        lowest = np.argmin(list(curves.values()), axis=0)
        for index, (name, curve) in enumerate(curves.items()):
            panel.plot(GRID, curve, color=f"C{index}", linewidth=1, label=name)
            panel.plot(GRID, np.where(lowest == index, curve, np.nan), color=f"C{index}", linewidth=4)
        panel.set(title=title, xlabel="the value of entry 5", xlim=(0, GRID[-1]), ylim=(0.5, 1.9))
        panel.spines[["top", "right"]].set_visible(False)
    panels[0].set_ylabel("least cost of entries 1 to 4")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right center", frameon=False)
    figure.savefig(PICTURE, dpi=110)
    with Image.open(PICTURE) as plot:
        plot.convert("RGB").quantize(COLOURS, Image.Quantize.FASTOCTREE).save(PICTURE, optimize=True)


if __name__ == "__main__":
    draw()
