"""The convex problem whose duals make a good bound, before the region is known."""

import numpy as np

from mixsubmod.model.rounding import TINY
from mixsubmod.oracles.field_duals import finite_box
from mixsubmod.oracles.field_entries import minimizers
from mixsubmod.oracles.field_variation import Chords, minimize_variation
from mixsubmod.runtime.clock import Clock
from mixsubmod.solvers.pictures.regions import RegionProblem

# Dinkelbach's method halves the distance to the point of contact, and then converges quadratically.
_MOST_CHORD_STEPS = 60


def relax(problem: RegionProblem, inside: np.ndarray, clock: Clock) -> tuple[np.ndarray, np.ndarray]:
    """A point, and duals for the edges.

    Under total variation, each open entry's misfit and charge are replaced by their convex envelope. With the
    squared misfit and one charge for all, no value then falls where the envelope is lower, so this is exact.
    Under a squared roughness, the charges are left out.
    """
    if problem.field.roughness == "squared":
        fit = problem.candidate(problem.allowed, clock).fit
        return fit.x, fit.duals
    low, high = problem.box.low * problem.allowed, problem.box.high * problem.allowed
    charges = problem.charge.own_costs * ~inside
    chords = Chords(_chord(problem, charges, low, -1.0), _chord(problem, charges, high, 1.0))
    # The problem's own bounds give the same minimiser as the box, in fewer rounds.
    box = finite_box(problem.field, *problem.bounds_on(problem.allowed))
    return minimize_variation(problem.field, problem.fitter.misfit, box, clock, chords)


def _chord(problem: RegionProblem, charges: np.ndarray, ends: np.ndarray, sign: float) -> np.ndarray:
    """The slope of the line from x = 0 that touches misfit + charge on one side, by Dinkelbach's method."""
    zeros = np.zeros(len(ends))
    at_zero = problem.field.misfits(zeros)
    has_chord = (charges > 0) & (ends != 0)
    side = np.minimum(ends, 0.0), np.maximum(ends, 0.0)
    x = ends
    rises = np.full(len(ends), np.inf)  # for each unit of distance from 0
    for _ in range(_MOST_CHORD_STEPS):
        with np.errstate(over="ignore"):
            latest = (problem.field.misfits(x) + charges - at_zero) / np.maximum(np.abs(x), TINY)
        if not (latest < rises)[has_chord].any() and x is not ends:
            break
        rises = np.minimum(rises, latest)
        slopes = np.where(has_chord & np.isfinite(rises), sign * rises, 0.0)
        x = minimizers(problem.fitter.misfit, zeros, -slopes, *side)
    return sign * np.where(has_chord, np.minimum(rises, TINY**-0.5), -np.inf)
