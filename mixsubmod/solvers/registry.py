"""The solvers by name: what each needs of a problem, and the options that it takes."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from mixsubmod.model.arrays import whole_number
from mixsubmod.model.errors import InputError, suggestion
from mixsubmod.model.needs import Need
from mixsubmod.oracles.backends import installed_backend
from mixsubmod.solvers.auto import AUTO_NEEDS, check_auto, run_auto
from mixsubmod.solvers.mip.miqp import MIQP_NEEDS, check_miqp, run_miqp
from mixsubmod.solvers.submodular.grid import GRID_NEEDS, check_grid_size, run_grid
from mixsubmod.solvers.submodular.lift import lift_needs, run_lifted
from mixsubmod.solvers.submodular.stacks import MINIMIZERS, ORACLES, run_stack, stack_needs


@dataclass(frozen=True)
class Solver:
    """`run(problem, monitor, **options)` leaves a flat x and a bound in the monitor."""

    run: Callable[..., None]
    needs: frozenset[Need]
    options: Mapping[str, Callable[[Any], Any]] = field(default_factory=dict)
    check: Callable[..., None] | None = None  # takes the problem and the options


_SETS = {Need.SET_PENALTY}
_BACKEND = {"backend": installed_backend}
_LEVELS = {"k": partial(whole_number, "k", minimum=2)}
_ORACLE_OPTIONS = {"qp": _BACKEND, "sdp": _BACKEND}

SOLVERS = {
    "auto": Solver(
        run_auto, AUTO_NEEDS, {"threads": partial(whole_number, "threads", minimum=1)}, check_auto
    ),
    "miqp": Solver(run_miqp, MIQP_NEEDS | _SETS, _BACKEND, check_miqp),
    "cont-submodular": Solver(
        run_grid, GRID_NEEDS | _SETS | {Need.SUBMODULAR_LOSS}, _LEVELS, check_grid_size
    ),
    "lift+cont-submodular": Solver(
        partial(run_grid, lifted=True), GRID_NEEDS | _SETS, _LEVELS, check_grid_size
    ),
}
for _minimizer in MINIMIZERS:
    for _oracle in ORACLES:
        _name, _options = f"{_minimizer}+{_oracle}", _ORACLE_OPTIONS.get(_oracle, {})
        SOLVERS[_name] = Solver(
            partial(run_stack, _minimizer, _oracle), stack_needs(_minimizer, _oracle), _options
        )
        SOLVERS[f"lift+{_name}"] = Solver(
            partial(run_lifted, _minimizer, _oracle), lift_needs(_oracle), _options
        )


def solver_names() -> list[str]:
    return list(SOLVERS)


def describe_solvers() -> dict[str, str]:
    stacks = {
        f"{minimizer}+{oracle}": f"{method} over {ORACLES[oracle].summary}"
        for minimizer, method in {"mnp": "minimum-norm point", "pgd": "projected subgradient"}.items()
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
