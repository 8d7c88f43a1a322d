"""The paper's claims, as it words them, and the test of each."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

from mixsubmod.experiments.storage.stored import StoredExperiment
from mixsubmod.reports.claims import convergence, solutions, timing
from mixsubmod.reports.claims.evidence import GRID, NO_DATA, Finding, Outcome

_REGRESSION = (1,)
_DENOISING = (2,)
_BOTH_SIGNALS = (1, 2)
_PRICING = (3,)
_GRID_SIZES = (4,)


@dataclass(frozen=True)
class Claim:
    """`quote` holds the paper's own words, and `figures` the experiments of which it says them."""

    statement: str
    quote: str
    test: str
    figures: tuple[int, ...]
    judge: Callable[[StoredExperiment], Finding]


@dataclass(frozen=True)
class Verdict:
    experiment: str
    outcome: Outcome
    measured: str


def verdicts(claim: Claim, experiments: Sequence[StoredExperiment]) -> Iterator[Verdict]:
    """A verdict for each experiment that declares one of the claim's figures, and has the runs for it."""
    for figure in claim.figures:
        relevant = [experiment for experiment in experiments if experiment.figure == figure]
        if not relevant:
            yield Verdict(f"Figure {figure}", Outcome.NO_DATA, "No experiment for this figure is stored.")
        found = [_verdict(claim, experiment) for experiment in relevant]
        yield from [verdict for verdict in found if verdict.outcome != Outcome.NO_DATA] or found


def _verdict(claim: Claim, experiment: StoredExperiment) -> Verdict:
    found = claim.judge(experiment.with_every_run()) if len(experiment.answered) else NO_DATA
    return Verdict(experiment.name, found.outcome, found.measured)


CLAIMS = (
    Claim(
        "MNP and PGD reach the same optimum.",
        "achieve the same cost",
        "On every instance with a proven optimum, with the same oracle, both end within 0.0001 of it.",
        _BOTH_SIGNALS,
        convergence.same_optimum,
    ),
    Claim(
        "Their solutions are identical.",
        "the solutions produced by projected subgradient and the minimum-norm point algorithm are identical",
        "With the same instance and oracle, they have the same support in at least 90% of pairs.",
        _BOTH_SIGNALS,
        solutions.identical_solutions,
    ),
    Claim(
        "MNP reaches the optimum almost at once.",
        "converges almost immediately to the globally optimal cost",
        "It is within 0.0001 of the proven optimum by its tenth iteration, in at least 90% of runs.",
        _BOTH_SIGNALS,
        partial(convergence.arrives_at_once, minimizer="mnp"),
    ),
    Claim(
        "On regression, PGD takes longer to reach it.",
        "the projected subgradient descent method takes longer to achieve the same cost",
        "With the same instance and oracle, PGD is first within 0.0001 of the proven optimum at a later "
        "iteration than MNP, in at least 90% of pairs.",
        _REGRESSION,
        convergence.pgd_arrives_later,
    ),
    Claim(
        "From a random first order, PGD takes longer.",
        "takes longer to achieve the same cost",
        "The same test, with the entries shuffled for PGD. In the paper's order the optimal support is a "
        "prefix, and PGD's first iteration tries every prefix.",
        _REGRESSION,
        partial(convergence.pgd_arrives_later, shuffled=True),
    ),
    Claim(
        "On denoising, PGD gets there as early.",
        "converges almost immediately to the minimum alongside the projected subgradient method",
        "It is within 0.0001 of the proven optimum by its tenth iteration, in at least 90% of runs.",
        _DENOISING,
        partial(convergence.arrives_at_once, minimizer="pgd"),
    ),
    Claim(
        "The grid method stays above the optimum.",
        "prevents it from ever achieving the true optimal cost, by a small amount",
        "Its cost exceeds the proven optimum by more than rounding in at least 90% of runs.",
        _BOTH_SIGNALS,
        convergence.grid_stays_above,
    ),
    Claim(
        "The exact methods give smoother results than the grid.",
        "produce a much smoother result",
        "The sum of squared second differences of the reconstruction is less for MNP+FNNQP than for the "
        "grid method in at least 90% of pairs.",
        _BOTH_SIGNALS,
        solutions.smoother,
    ),
    Claim(
        "The exact methods give smaller supports than the grid.",
        "smoother with smaller sets of nonzero entries",
        "MNP+FNNQP has fewer nonzero entries than the grid method in at least 90% of pairs.",
        _DENOISING,
        solutions.smaller_supports,
    ),
    Claim(
        "MNP+QP lies between the grid method and PGD+QP in time.",
        "a compromise between the slow optimality of the projected subgradient descent method and the fast "
        "but inexact continuous submodular function minimization algorithm",
        "On the same instances, its geometric mean time is above the grid method's and below PGD+QP's.",
        _BOTH_SIGNALS,
        timing.compromise,
    ),
    Claim(
        "MNP+FNNQP is comparable in time to the grid method.",
        "we achieve comparable running times to the continuous submodular minimization algorithm",
        "On the same instances, its geometric mean time is at most 3 times the grid method's.",
        _BOTH_SIGNALS,
        timing.comparable_to_grid,
    ),
    Claim(
        "MNP+FNNQP is faster than PGD+QP.",
        "guaranteed global optimality without the high running time of projected subgradient descent",
        "On the same instances, its geometric mean time is lower.",
        _BOTH_SIGNALS,
        partial(timing.faster, first="mnp+fnnqp", second="pgd+qp"),
    ),
    Claim(
        "FNNQP is a quicker oracle than a general QP solver.",
        "each evaluation operation is typically much lower than the generic",
        "On the same instances, MNP's geometric mean time is lower with FNNQP.",
        _BOTH_SIGNALS,
        partial(timing.faster, first="mnp+fnnqp", second="mnp+qp"),
    ),
    Claim(
        "The lift's bound holds.",
        "the guaranteed lower bound on the optimal solution provided by our lift",
        "Every lifted run gives a lower bound, and no other solver finds a cost below it, beyond rounding.",
        _PRICING,
        convergence.lift_bound_holds,
    ),
    Claim(
        "The lift pays for its bound in time.",
        "at the cost of solving a larger problem instance",
        "On the same instances, with the same oracle, plain PGD's geometric mean time is lower.",
        _PRICING,
        partial(timing.faster, first="pgd+fnnqp", second="lift+mnp+fnnqp"),
    ),
    Claim(
        "On the lift, the grid method is inexact.",
        "will still suffer inaccuracy from the discretization step",
        "Its cost exceeds the proven optimum by more than rounding in at least 90% of runs.",
        _PRICING,
        partial(convergence.grid_stays_above, solver=f"lift+{GRID}"),
    ),
    Claim(
        "On the lift, the grid method is slower.",
        "runs slower than the other algorithms that take advantage of the quadratic problem structure",
        "On the same instances, the geometric mean time of MNP+FNNQP on the lift is lower.",
        _PRICING,
        partial(timing.faster, first="lift+mnp+fnnqp", second=f"lift+{GRID}"),
    ),
    Claim(
        "The grid error is slight near k = 250.",
        "near the value of k = 250, the achieved cost becomes effectively optimal",
        "The median excess over the proven optimum near k = 250 is at most a tenth of that near k = 50.",
        _GRID_SIZES,
        convergence.slight_grid_error,
    ),
    Claim(
        "That finer grid takes about ten times as long.",
        "the running time increases by an order of magnitude",
        "The geometric mean time near k = 250, over that near k = 50, is within a factor of 3 of 10.",
        _GRID_SIZES,
        timing.tenfold_time,
    ),
)
