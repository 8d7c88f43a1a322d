"""The solvers by name: what each needs of a problem, and the options that it takes."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from mixsubmod.minimizers.table import MINIMIZERS
from mixsubmod.model.arrays import whole_number
from mixsubmod.model.errors import InputError, suggestion
from mixsubmod.model.needs import Need
from mixsubmod.model.problem import Problem
from mixsubmod.oracles.backends import BACKEND_OPTION
from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers.auto import AUTO_NEEDS, run_auto
from mixsubmod.solvers.mip.miqp import MIQP_NEEDS, check_miqp, run_miqp
from mixsubmod.solvers.reductions.driver import solve_reduced
from mixsubmod.solvers.reductions.quadratic_form import quadratic_form
from mixsubmod.solvers.submodular.grid import GRID_NEEDS, check_grid_size, run_grid
from mixsubmod.solvers.submodular.lift import lift_needs, run_lifted
from mixsubmod.solvers.submodular.stacks import ORACLES, run_stack, stack_needs


@dataclass(frozen=True)
class Solver:
    """`run(problem, monitor, **options)` leaves a flat x and a bound in the monitor.

    An `exact` solver closes the gap, unless rounding or a limit stops it.
    """

    run: Callable[..., None]
    needs: frozenset[Need]
    options: Mapping[str, Callable[[Any], Any]] = field(default_factory=dict)
    check: Callable[..., None] | None = None  # takes the problem and the options
    exact: bool = False
    takes_budget: bool = False  # whether it keeps to `problem.budget`


def _on_Q(run: Callable[..., None], scale: bool = True) -> Callable[..., None]:
    def conditioned(problem: Problem, monitor: Monitor, **options: Any) -> None:
        solve_reduced(quadratic_form(problem, scale), monitor, partial(run, **options))

    return conditioned


_GRID_NEEDS = GRID_NEEDS | {Need.SET_PENALTY}
_LEVELS = {"k": partial(whole_number, "k", minimum=2)}
_THREADS = {"threads": partial(whole_number, "threads", minimum=1)}

SOLVERS = {
    "auto": Solver(run_auto, AUTO_NEEDS, _THREADS, exact=True, takes_budget=True),
    "miqp": Solver(
        _on_Q(run_miqp), MIQP_NEEDS | {Need.SET_PENALTY}, BACKEND_OPTION, check_miqp, takes_budget=True
    ),
    # The grid lies in the user's own units.
    "cont-submodular": Solver(
        _on_Q(run_grid, scale=False), _GRID_NEEDS | {Need.SUBMODULAR_LOSS}, _LEVELS, check_grid_size
    ),
    "lift+cont-submodular": Solver(
        _on_Q(partial(run_grid, lifted=True), scale=False), _GRID_NEEDS, _LEVELS, check_grid_size
    ),
}
for _minimizer in MINIMIZERS:
    for _oracle in ORACLES:
        _name, _options = f"{_minimizer}+{_oracle}", ORACLES[_oracle].options
        SOLVERS[_name] = Solver(
            _on_Q(partial(run_stack, _minimizer, _oracle)),
            stack_needs(_minimizer, _oracle),
            _options,
            exact=MINIMIZERS[_minimizer].exact,
        )
        SOLVERS[f"lift+{_name}"] = Solver(
            _on_Q(partial(run_lifted, _minimizer, _oracle)), lift_needs(_oracle), _options
        )


def solver_names() -> list[str]:
    return list(SOLVERS)


def describe_solvers() -> dict[str, str]:
    stacks = {
        f"{minimizer}+{oracle}": f"{MINIMIZERS[minimizer].summary} over {ORACLES[oracle].summary}"
        for minimizer in MINIMIZERS
        for oracle in ORACLES
    }
    return {
        "auto": "finds the problem's structure and uses the fastest exact method (option threads)",
        "miqp": "a mixed-integer model through cvxpy (option backend)",
        "cont-submodular": "Bach's method on a grid (option k); proves nothing off the grid",
        **stacks,
        "lift+NAME": "cont-submodular or a stack above, on the lift of a loss with positive couplings",
    }


def check_solver(name: Any, options: Mapping[str, Any]) -> Solver:
    """The solver of that name, if it takes these options."""
    if not isinstance(name, str) or name not in SOLVERS:
        raise InputError(f"There is no solver {name!r}. {suggestion(str(name), SOLVERS)}")
    solver = SOLVERS[name]
    for key, value in options.items():
        if key not in solver.options:
            known = [*solver.options, "atol", "rtol", "max_iterations", "time_limit"]
            raise InputError(f"Solver {name!r} has no option {key!r}. {suggestion(key, known)}")
        solver.options[key](value)
    return solver
