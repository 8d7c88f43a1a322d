"""The methods of `auto`, in the order in which they are tried. To add one, add a file and a row."""

from collections.abc import Callable
from contextlib import nullcontext
from typing import NamedTuple

from mixsubmod.model.problem import Problem
from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers import samples
from mixsubmod.solvers.blocks import may_split, solve_blocks
from mixsubmod.solvers.chain.solve import is_chain, solve_chain
from mixsubmod.solvers.conditioning import quadratic_form
from mixsubmod.solvers.context import Context
from mixsubmod.solvers.screening.components import is_sparse, solve_sparse
from mixsubmod.solvers.screening.dense import can_screen, can_sweep, solve_by_sweeps, solve_dense
from mixsubmod.solvers.search.solve import search
from mixsubmod.solvers.submodular.stacks import is_submodular, run_natural_stack
from mixsubmod.solvers.tree.solve import may_be_tree, solve_tree


class Method(NamedTuple):
    """`run` may return False to pass the problem on. `samples` are small problems that compile it.

    A method that works `on_Q` gets the problem as `conditioning.quadratic_form` gives it.
    """

    name: str
    applies: Callable[[Problem, Context], bool]
    run: Callable[[Problem, Monitor, Context], bool | None]
    samples: Callable[[], list[Problem]]
    on_Q: bool = True
    hands_back: bool = False  # whether later rows may get the problem, or a part of it


def _may_split(problem: Problem, context: Context) -> bool:
    """What screening leaves of a submodular problem is solved as quickly whole."""
    return may_split(problem) and (context.bounds is None or not is_submodular(problem))


def _solve_blocks(problem: Problem, monitor: Monitor, context: Context) -> bool:
    return solve_blocks(problem, monitor, context.solve)


def _is_submodular(problem: Problem, _: Context) -> bool:
    return is_submodular(problem) and not problem.loss.is_ill_conditioned


METHODS = (
    Method("chain", is_chain, solve_chain, samples.chains),
    Method("tree", may_be_tree, solve_tree, samples.trees, hands_back=True),
    Method("pruning, components", is_sparse, solve_sparse, samples.images, hands_back=True),
    Method("pruning", can_screen, solve_dense, samples.dominant, hands_back=True),
    Method("components", _may_split, _solve_blocks, list, on_Q=False, hands_back=True),
    Method("mnp+sweep", can_sweep, solve_by_sweeps, samples.singular),
    Method("mnp", _is_submodular, lambda problem, monitor, _: run_natural_stack(problem, monitor), list),
    Method(
        "branch and bound",
        lambda *_: True,
        lambda problem, monitor, _: search(problem, monitor),
        samples.designs,
        on_Q=False,
    ),
)


def run_table(problem: Problem, monitor: Monitor, context: Context) -> None:
    """Run the first method that applies. The monitor's `method` names all that did some of the work."""
    names = [monitor.method] if context.bounds is not None and monitor.method else []
    for method in METHODS:
        if method.applies(problem, context):
            monitor.method, iterations, finished = method.name, monitor.iterations, True
            frame = quadratic_form(problem, monitor, scale=context.bounds is None)
            try:
                with frame if method.on_Q else nullcontext((problem, monitor)) as given:
                    finished = method.run(*given, context) is not False
            finally:
                names += [monitor.method] * (finished or monitor.iterations > iterations)
                monitor.method = ", ".join(names)
            if finished:
                return
