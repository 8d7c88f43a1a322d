"""Draw docs/images/choice.png: how `auto` chooses its method."""

from pathlib import Path

import matplotlib.pyplot as plt

QUESTIONS = [
    (
        "Do the couplings form a series or a tree,\nor lie in a few bands?",
        "Dynamic program",
        "time linear in n",
    ),
    (
        "Is it a field on a graph,\nor is Q diagonally dominant?",
        "Screening",
        "then the rows below, on what is left",
    ),
    ("Does it fall into independent parts?", "Components", "each from the top again"),
    ("Is it large and sparse,\nor nearly singular?", "Checked fits", "a good point and a true bound"),
    ("Are the loss and the penalty submodular?", "Minimum-norm point", "the paper's method"),
    ("Anything else, such as a regression", "Branch and bound", "exponential at worst"),
]
GREY, BLUE, ORANGE = "#eeeeee", "#d6e6f5", "#fbe3c8"
ARROW = {"arrowstyle": "->", "color": "#555555", "shrinkA": 0, "shrinkB": 0}
LEFT, RIGHT, HALF_WIDTH, HALF_HEIGHT = 0.0, 2.6, 1.0, 0.33


def box(axes, x, y, text, colour, **style):
    corner = x - HALF_WIDTH, y - HALF_HEIGHT
    axes.add_patch(plt.Rectangle(corner, 2 * HALF_WIDTH, 2 * HALF_HEIGHT, color=colour))
    axes.text(x, y, text, ha="center", va="center", **style)


def main():
    figure, axes = plt.subplots(figsize=(8, 5.4), layout="constrained")
    box(axes, LEFT, 1, "Normal form: drop idle entries, scale,\nflip signs, pick storage and order", "white")
    for row, (question, method, remark) in enumerate(QUESTIONS):
        is_last = row == len(QUESTIONS) - 1
        box(axes, LEFT, -row, question, GREY)
        colour = ORANGE if is_last or method == "Checked fits" else BLUE
        box(axes, RIGHT, -row, f"{method}\n", colour, weight="bold")
        axes.text(RIGHT, -row, f"\n{remark}", ha="center", va="center")
        axes.annotate("", (RIGHT - HALF_WIDTH, -row), (LEFT + HALF_WIDTH, -row), arrowprops=ARROW)
        axes.annotate("", (LEFT, HALF_HEIGHT - row), (LEFT, 1 - HALF_HEIGHT - row), arrowprops=ARROW)
        axes.text(RIGHT / 2, 0.06 - row, "" if is_last else "yes", ha="center", size=9)
        axes.text(LEFT + 0.05, 0.5 - row, "no" if row else "", va="center", size=9)
    axes.set(xlim=(LEFT - 1.05, RIGHT + 1.05), ylim=(0.6 - len(QUESTIONS), 1.4))
    axes.axis("off")
    figure.savefig(Path(__file__).parents[1] / "images/choice.png", dpi=100)


if __name__ == "__main__":
    main()
