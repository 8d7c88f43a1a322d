"""The panels that figures are made of: costs against iteration, and anything against a swept setting."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, NullFormatter

from mixsubmod.experiments.storage.stored import StoredExperiment, rounding
from mixsubmod.figures.series import each_series, slice_along
from mixsubmod.figures.style import Looks, literal

_MAX_CATEGORIES = 30


def best_cost_name(runs: pd.DataFrame) -> str:
    """The word "optimum" only if every instance among the runs has an undisputed proof."""
    proven = runs[(runs["status"] == "optimal") & ~runs["bound_disproved"]]
    return "optimum" if set(runs["instance_id"]) <= set(proven["instance_id"]) else "best known cost"


def drawn_title(experiment: StoredExperiment) -> str:
    return f"n = {experiment.drawn['n'].iloc[0]:,.0f}" if len(experiment.drawn) else ""


def slice_title(runs: pd.DataFrame, held: str) -> str:
    """What a panel over a swept setting holds fixed, and over how many seeds its lines run."""
    seeds = runs.groupby(["solver", "position"], dropna=False)["seed"].nunique()
    count = f"{seeds.min()} to {seeds.max()}" if seeds.min() < seeds.max() else seeds.max()
    notes = [literal(held, 40), f"median, range of {count} seeds" if seeds.max() > 1 else ""]
    return "\n".join(note for note in notes if note)


def say_not_run(axes: Axes) -> None:
    axes.text(0.5, 0.5, "no answer stored yet", ha="center", va="center", transform=axes.transAxes)
    axes.set(xticks=[], yticks=[])


def cost_by_iteration(
    axes: Axes, experiment: StoredExperiment, looks: Looks, *, excess: bool = False
) -> None:
    """The best cost so far on the drawn instance, or with `excess` how far it lies above the best known."""
    drawn = experiment.drawn
    name = best_cost_name(drawn)
    axes.set(xlabel="iteration", ylabel=f"cost above the {name}" if excess else "cost")
    if drawn.empty:
        return say_not_run(axes)
    best = drawn["cost"].min()
    chosen = {label: runs["run_id"].iloc[0] for label, runs in each_series(experiment, drawn)}
    history = experiment.iterations(list(chosen.values()))
    history["shown"] = _above(history["cost"], best) if excess else history["cost"]
    last = history["iteration"].max()
    # On a log axis, a method that needs three iterations can be told from one that needs ten.
    logarithmic = last > (10 if excess else 1000)
    if logarithmic:
        history["iteration"] = history["iteration"].clip(lower=1)
    for position, (label, run_id) in enumerate(chosen.items()):
        steps = history[history["run_id"] == run_id]
        # A marker shows where each run stopped; earlier ones are staggered so that equal curves both show.
        shares = (np.arange(3) + position / len(chosen)) / 3
        wanted = np.searchsorted(steps["iteration"], last**shares if logarithmic else last * shares)
        marks = np.unique(np.minimum([*wanted, len(steps)], len(steps) - 1)).tolist()
        axes.plot(
            steps["iteration"],
            steps["shown"],
            drawstyle="steps-post",
            markevery=marks,
            clip_on=not excess,
            **looks.of(label),
        )
    iteration_axis(axes, logarithmic)
    axes.grid(axis="y")
    if excess:
        _log_scale_from_zero(axes, history["shown"])
    return None


def against_setting(axes: Axes, experiment: StoredExperiment, looks: Looks, axis: str, quantity: str) -> None:
    """`cost`, `excess` or `seconds` along a swept setting: the median over seeds, and their range."""
    runs, held = slice_along(experiment, axis)
    names = {"cost": "cost", "excess": f"cost above the {best_cost_name(runs)}", "seconds": "time (s)"}
    axes.set(xlabel=literal(axis), ylabel=names[quantity])
    if runs["position"].isna().all():
        return say_not_run(axes)
    runs = runs.assign(
        excess=_above(runs["cost"], runs["best_cost"]), position=positions(axes, runs["position"])
    )
    for label, own in each_series(experiment, runs, along=axis):
        look = looks.of(label)
        if own["position"].isna().all():  # the swept option is another solver's
            ends = [runs["position"].min(), runs["position"].max()]
            own = pd.concat([own.assign(position=end) for end in ends])
        spread = own.groupby("position")[quantity].agg(["min", "median", "max"])
        axes.plot(spread.index, spread["median"], markevery=max(len(spread) // 15, 1), clip_on=False, **look)
        axes.fill_between(spread.index, spread["min"], spread["max"], color=look["color"], alpha=0.15, lw=0)
    notes = [slice_title(runs, held)]
    if (runs["position"].isna().groupby(runs["solver"]).nunique() > 1).any():
        notes.append(f"without {literal(axis, 15)}: not drawn")
    axes.set_title("\n".join(note for note in notes if note))
    axes.grid(axis="y")
    if quantity == "seconds":
        log_time(axes)
    elif quantity == "excess":
        _log_scale_from_zero(axes, runs["excess"])
    return None


def time_by_solver(axes: Axes, experiment: StoredExperiment, looks: Looks) -> None:
    """Every run's time, a row for each solver: the panel for an experiment that sweeps only the seed."""
    series = list(each_series(experiment, experiment.answered))
    for row, (label, runs) in enumerate(series):
        axes.plot(runs["seconds"], np.full(len(runs), row), **looks.points(label))
    axes.set_yticks(range(len(series)), [literal(label, 22) for label, _ in series])
    axes.set(xscale="log", xlabel="time (s)", ylim=(len(series) - 0.5, -0.5))
    axes.xaxis.set_minor_formatter(NullFormatter())
    low, high = np.log10(axes.get_xlim())
    axes.set_xlim(10 ** np.floor(low), 10 ** np.ceil(high))
    axes.grid()


def iteration_axis(axes: Axes, logarithmic: bool) -> None:
    if logarithmic:
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter(NullFormatter())
    else:
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))


def log_time(axes: Axes) -> None:
    axes.set_yscale("log")
    low, high = np.log10(axes.get_ylim())
    if high - low < 2:  # whole decades, so that at least two ticks have labels
        axes.set_ylim(10 ** np.floor(low), 10 ** np.ceil(high))
    axes.yaxis.set_minor_formatter(NullFormatter())


def _above(cost: pd.Series, best: pd.Series | float) -> pd.Series:
    excess = cost - best
    return excess.where(excess > rounding(best), 0.0)


def _log_scale_from_zero(axes: Axes, values: pd.Series) -> None:
    """Logarithmic, so that a small discretisation error shows, but with a true 0 for the exact methods."""
    positive = values[(values > 0) & np.isfinite(values)]
    if positive.empty:
        axes.set(ylim=(-0.05, 1), yticks=[0])
        return
    low, high = int(np.floor(np.log10(positive.min()))), int(np.ceil(np.log10(positive.max())))
    axes.set_yscale("symlog", linthresh=10.0**low, linscale=max(0.6, (high - low) / 8))
    axes.set_yticks([0, *(10.0**power for power in range(low, high + 1, 1 + (high - low) // 7))])
    axes.set_ylim(-0.25 * 10.0**low, 10.0**high)


def positions(axes: Axes, values: pd.Series) -> pd.Series:
    """Where each value lies on the x axis, which is made logarithmic or categorical to suit them."""
    known = values.dropna()
    if all(
        isinstance(value, int | float) and not isinstance(value, bool) for value in known.unique().tolist()
    ):
        steps = np.diff(np.sort(known.unique()).astype(float))
        if known.min() > 0 and known.max() >= 50 * known.min() and steps.max() > 5 * steps.min():
            axes.set_xscale("log")
        else:
            whole = bool((known % 1 == 0).all())
            axes.xaxis.set_major_locator(MaxNLocator(6, integer=whole, steps=[1, 2, 5, 10], min_n_ticks=1))
        return values.astype(float)
    names = sorted(known.astype(str).unique())
    if len(names) <= _MAX_CATEGORIES:
        axes.set_xticks(range(len(names)), [literal(name, 20) for name in names], rotation=30, ha="right")
    return known.astype(str).map(names.index).reindex(values.index)
