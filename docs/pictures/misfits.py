"""Draw docs/images/misfits.png: the same counts under each misfit and roughness, at the default settings."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from PIL import Image

import mixsubmod as ms
from mixsubmod.applications.signal_settings import SignalSettings, completed
from mixsubmod.applications.signals import signal_problem
from mixsubmod.figures.style import ANSWER_COLOUR

IMAGE = Path(__file__).parents[1] / "images" / "misfits.png"
COLOURS = 64  # enough for smooth lines, at a third of the size
BACKGROUND = 4.0
MISFITS = ("squared", "absolute", "huber", "poisson")
ROUGHNESSES = {"squared": "squared roughness", "absolute": "total variation"}

places = np.arange(240)
truth = 22 * np.sin(np.pi * np.clip((places - 25) / 50, 0, 1)) ** 2
truth[110:140] = 10
truth[140:165] = 20
y = np.random.default_rng(1).poisson(BACKGROUND + truth).astype(float)
y[[12, 125, 205]] += 30  # outliers

figure, panels = plt.subplots(4, 2, figsize=(10, 7), sharex=True, sharey=True, layout="constrained")
for row, misfit in zip(panels, MISFITS, strict=True):
    for axes, roughness in zip(row, ROUGHNESSES, strict=True):
        chosen = completed(y, SignalSettings(misfit=misfit, roughness=roughness, background=BACKGROUND))
        x = ms.solve(signal_problem(y, **chosen._asdict())).x
        axes.plot(places, y - BACKGROUND, ".", color="0.65", markersize=3, label="counts less the background")
        axes.plot(places, truth, color="black", linewidth=0.7, linestyle="--", label="truth")
        axes.plot(places, x, color=ANSWER_COLOUR, linewidth=1.6, label="answer")
        axes.set_title(f"{misfit} misfit, {ROUGHNESSES[roughness]}", fontsize=10, loc="left")
        axes.spines[["top", "right"]].set_visible(False)
figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
figure.savefig(IMAGE, dpi=100)
Image.open(IMAGE).convert("RGB").quantize(COLOURS, Image.Quantize.FASTOCTREE).save(IMAGE, optimize=True)
