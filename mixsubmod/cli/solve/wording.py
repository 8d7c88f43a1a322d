"""Pieces of the summary that every solve command prints."""

import math
from collections.abc import Sequence

from mixsubmod.model.result import Result, Status

REMARKS = ("unproven", "advice")  # the keys of `Result.details` that hold a sentence for the user
_UNPROVEN = {
    Status.TIME_LIMIT: "the time limit was reached",
    Status.ITERATION_LIMIT: "the iteration limit was reached",
}


def verdict(result: Result, figure: str | None = None) -> str:
    """Whether the answer is proven, with the solver's reason and advice on lines of their own.

    `figure` replaces the cost, where the user thinks of something else.
    """
    remarks = [result.details[key] for key in REMARKS if result.details.get(key)]
    return "\n".join([_proof(result, figure or f"cost {result.cost:.12g}"), *remarks])


def _proof(result: Result, figure: str) -> str:
    if result.status is Status.OPTIMAL:
        return f"Proven optimal: {figure}."
    reason = _UNPROVEN.get(result.status, f"{result.solver} ended without a proof")
    room = f"at most {result.gap:.4g} from the optimum" if math.isfinite(result.gap) else "with no bound"
    return f"Not proven optimal ({reason}): {figure}, {room}."


def setting(name: str, value: float, given: float | None) -> str:
    return f"{name} {value:.12g}" + (" (chosen from the data)" if given is None else "")


def aligned(rows: Sequence[Sequence[str]], text_columns: int = 1) -> list[str]:
    """An indented table. The first columns are text and align left; the rest align right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    pads = [str.ljust if position < text_columns else str.rjust for position in range(len(widths))]
    padded = ((pad(cell, width) for pad, cell, width in zip(pads, row, widths, strict=True)) for row in rows)
    return [("  " + "  ".join(row)).rstrip() for row in padded]


def more(hidden: int) -> list[str]:
    return [f"  ... and {hidden:,} more; --output or --json gives all."] if hidden > 0 else []
