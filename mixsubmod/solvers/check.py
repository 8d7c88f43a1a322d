"""Which of the theory's assumptions a problem meets, with a witness for each that it does not."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import scipy.sparse as sp

from mixsubmod.linalg.active_set import minimize_quadratic
from mixsubmod.model import structure
from mixsubmod.model.arrays import Matrix, dense, submatrix
from mixsubmod.model.errors import AssumptionError, BackendError, UnboundedError
from mixsubmod.model.losses import Quadratic
from mixsubmod.model.losses.least_squares import STRIP
from mixsubmod.model.needs import Need
from mixsubmod.model.problem import Problem, require_problem
from mixsubmod.oracles.convex import ConvexOracle
from mixsubmod.runtime.clock import Clock
from mixsubmod.solvers.advice import nearest_fast_method
from mixsubmod.solvers.boundedness import require_bounded
from mixsubmod.solvers.reductions.normal_form import normal_form

_MAX_DENSE = 2000


@dataclass(frozen=True)
class Finding:
    """The verdict on one assumption. As a Boolean it is true only if the assumption holds.

    Attributes:
        holds: True or False; None if the question does not arise or was not decided.
        note: The reason, in words.
        witness: The indices or the vector that show a failure.
        sampled: Whether the verdict comes from a sample, which can miss a failure.
    """

    holds: bool | None
    note: str = ""
    witness: Any = None
    sampled: bool = False

    def __bool__(self) -> bool:
        return bool(self.holds)

    def __str__(self) -> str:
        verdict = {True: "on a sample" if self.sampled else "yes", False: "no", None: "-"}[self.holds]
        return f"{verdict}: {self.note}" if self.note else verdict


@dataclass(frozen=True)
class Report:
    """A `Finding` for each assumption. `print(report)` shows them all.

    Attributes:
        submodular_loss: f(x) + f(y) >= f(max(x, y)) + f(min(x, y)). The witness is a pair (i, j) with
            Q_ij > 0 or, for a `ConvexLoss`, two points that break the inequality.
        convex_loss: f is convex. The witness is a vector v with v'Qv < 0.
        bounded: The cost is bounded below on the box. The witness is a ray along which it falls.
        convex_lift: Q⁻ - Q⁺ is positive semidefinite, where Q⁺ holds the positive off-diagonal entries of Q
            and Q⁻ the rest. The witness is a vector v with v'(Q⁻ - Q⁺)v < 0.
        monotone_penalty: No entry lowers g by joining a set. The witness is a set and such an entry.
        submodular_penalty: An entry never costs more on a larger set. The witness is a set and two entries,
            of which the second costs more once the first has joined.
        signs_separate: No entry may be negative, or g is a sum of charges for single entries. The witness is
            an entry that may be negative.
        coherence: The largest absolute cosine between two columns of the design: 0 if they are orthogonal.
            None unless the loss is a convex quadratic.
        fast_method: One of the fast methods of `auto` applies. The note names it, or else the nearest one
            and what keeps it out. The witness is that method's name.
    """

    submodular_loss: Finding
    convex_loss: Finding
    bounded: Finding
    convex_lift: Finding
    monotone_penalty: Finding
    submodular_penalty: Finding
    signs_separate: Finding
    coherence: float | None
    fast_method: Finding

    def __str__(self) -> str:
        rows = {field.name: getattr(self, field.name) for field in fields(self)}
        rows["coherence"] = "-" if self.coherence is None else f"{self.coherence:.3g}"
        return "\n".join(f"{name:<20}{value}" for name, value in rows.items())


def check(problem: Problem) -> Report:
    """Test which assumptions of the paper's theorems a problem meets, without solving it.

    Args:
        problem: The loss, the penalty and the bounds.

    Returns:
        A verdict on each assumption, with a witness for each failure. Print it to read it.
    """
    require_problem(problem)
    loss = problem.loss.as_quadratic
    monotone, submodular = _penalty_findings(problem)
    return Report(
        submodular_loss=_submodular_loss(problem),
        convex_loss=_convex_loss(problem),
        bounded=_bounded(problem),
        convex_lift=Finding(None, "only a quadratic has a lift") if loss is None else _convex_lift(loss),
        monotone_penalty=monotone,
        submodular_penalty=submodular,
        signs_separate=_signs_separate(problem),
        coherence=_coherence(loss) if loss is not None and loss.is_convex else None,
        fast_method=_fast_method(problem),
    )


def _fast_method(problem: Problem) -> Finding:
    reduction = normal_form(problem)
    method, lack = nearest_fast_method(reduction.parts[0] if reduction else problem)
    if lack is None:
        return Finding(True, method, method)
    return Finding(False, f"the nearest, {method!r}, needs {lack.what}", method)


def _penalty_findings(problem: Problem) -> tuple[Finding, Finding]:
    audit = problem.penalty.audit(problem.n)
    monotone = submodular = Finding(True, sampled=audit.sampled)
    if fall := audit.not_monotone:
        monotone = Finding(False, f"it falls when entry {fall[1]} joins a set of {len(fall[0])}", fall)
    if rise := audit.not_submodular:
        note = f"on a set of {len(rise[0])}, entry {rise[2]} costs more once entry {rise[1]} has joined"
        submodular = Finding(False, note, rise)
    return monotone, submodular


def _signs_separate(problem: Problem) -> Finding:
    if Need.SIGNS_SEPARATE(problem) is None:
        return Finding(True)
    entry = int(problem.lower.argmin())
    return Finding(False, f"entry {entry} may be negative, and the penalty is not a cost per entry", entry)


def _submodular_loss(problem: Problem) -> Finding:
    finding = problem.loss.submodularity(problem.lower, problem.upper)
    if finding.holds:
        return Finding(True, sampled=finding.sampled)
    return Finding(False if finding.witness else None, finding.reason, finding.witness)


def _convex_loss(problem: Problem) -> Finding:
    if problem.loss.is_convex:
        return Finding(True)
    return Finding(False, "v'Qv < 0 for the witness v", _lowest_direction(problem.quadratic.Q))


def _convex_lift(loss: Quadratic) -> Finding:
    if loss.is_convex if loss.positive_coupling is None else loss.has_convex_lift:
        return Finding(True)
    design = loss.as_least_squares
    if design is not None and design.is_wide:  # a witness on some columns holds for all
        block = structure.comparison_matrix(loss.block(np.arange(min(loss.n, STRIP))))
        if structure.is_semidefinite(block):
            return Finding(None, "not tested, since that would need D'D")
        direction = np.pad(_lowest_direction(block), (0, loss.n - len(block)))
    else:
        direction = _lowest_direction(structure.comparison_matrix(loss.Q))
    return Finding(False, "v'(Q⁻ - Q⁺)v < 0 for the witness v", direction)


def _coherence(loss: Quadratic) -> float:
    design = loss.as_least_squares
    if design is not None and design.is_wide:
        strips = (design.cosines(start) for start in range(0, loss.n, STRIP))
        return min(max(float(max(strip.max(), -strip.min())) for strip in strips), 1.0)
    cosines = (sp.triu if sp.issparse(loss.Q) else np.triu)(structure.unit_diagonal(loss.Q), 1)
    return min(float(abs(cosines).max()), 1.0)


def _lowest_direction(Q: Matrix) -> np.ndarray:
    """The lowest eigenvector of the unit-diagonal form, in the units of Q."""
    scaled = structure.unit_diagonal(Q)
    if Q.shape[0] <= _MAX_DENSE:
        vector = np.linalg.eigh(dense(scaled))[1][:, 0]
    else:
        from scipy.sparse.linalg import eigsh

        vector = eigsh(scaled, k=1, which="SA", v0=np.linspace(1.0, 2.0, Q.shape[0]), tol=1e-4)[1][:, 0]
    return vector / structure.column_scales(Q)


def _bounded(problem: Problem) -> Finding:
    if np.isfinite(problem.lower).all() and np.isfinite(problem.upper).all():
        return Finding(True)
    try:
        if expression := problem.loss.as_expression:
            box = problem.lower, problem.upper
            ConvexOracle(expression, Clock(), *box).solve(*box)
        require_bounded(problem, Clock())
    except UnboundedError:
        if problem.loss.as_expression:
            return Finding(False, "the back end finds the loss unbounded below")
        if (ray := _falling_ray(problem)) is None:
            return Finding(None, "Q is not convex and a bound is infinite, so every solver refuses it")
        return Finding(False, "the cost falls without limit along the witness", ray)
    except (AssumptionError, BackendError) as error:
        return Finding(None, str(error))
    return Finding(True)


def _falling_ray(problem: Problem) -> np.ndarray | None:
    """A direction that the bounds leave open, with negative curvature, or with none and a negative slope."""
    loss = problem.quadratic
    lower, upper = (np.where(np.isinf(bound), bound, 0.0) for bound in (problem.lower, problem.upper))
    if loss.is_convex:
        # With a small ridge, the minimiser runs far along the flat direction and nowhere else.
        scales, ridged = structure.column_scales(loss.Q), dense(structure.unit_diagonal(loss.Q))
        ridged[np.diag_indices(problem.n)] += 1e-10
        ray = (
            minimize_quadratic(ridged, loss.p / scales, lower, upper, np.zeros(problem.n), Clock())[1]
            / scales
        )
        return ray / np.abs(ray).max() if ray.any() else None
    entries, lowest = np.flatnonzero(lower < upper), np.zeros(problem.n)
    lowest[entries] = _lowest_direction(submatrix(loss.Q, entries, entries))
    single = np.arange(problem.n) == entries[loss.Q.diagonal()[entries].argmin()]
    for direction in (lowest, np.abs(lowest), 1.0 * single):
        for ray in (np.clip(direction, lower, upper), np.clip(-direction, lower, upper)):
            if ray @ (loss.Q @ ray) < 0:
                return ray / np.abs(ray).max()
    return None
