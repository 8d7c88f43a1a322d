"""Draw, solve and judge the instance of one seed."""

import traceback
import warnings
from pathlib import Path
from typing import NamedTuple

from mixsubmod.model.errors import AssumptionError, MixsubmodWarning, UnboundedError
from tests.stress.calls import call, is_offered
from tests.stress.instances import draw
from tests.stress.judge import CRASH, FALSE_UNBOUNDED, judge, must_take
from tests.stress.routes import draw_route, following

REFUSED, SKIPPED = "refused", "skipped"


class Trial(NamedTuple):
    """`verdicts` maps each verdict to its evidence, and is empty if all is well."""

    seed: int
    way: str
    kinds: list
    route: str
    method: str
    verdicts: dict
    family: str = ""


def _ignore(stage):
    pass


def verdict_on_error(error, show, may_refuse=False):
    """Every instance is legal, and bounded below."""
    show(traceback.format_exc())
    place = traceback.extract_tb(error.__traceback__)[-1]
    evidence = f"{type(error).__name__} at {Path(place.filename).name}:{place.lineno}: {error}"
    if isinstance(error, UnboundedError):
        return {FALSE_UNBOUNDED: evidence}
    return {REFUSED if may_refuse and isinstance(error, AssumptionError) else CRASH: evidence}


def run_trial(seed, only=(), show=None, draw=draw):
    """None if the instance lacks one of the ways or kinds in `only`. `show` is called with each stage."""
    instance, route, show = draw(seed), draw_route(seed), show or _ignore
    if not set(only) <= {instance.way, route, *instance.kinds}:
        return None
    show(instance)

    def trial(verdicts, method=""):
        return Trial(seed, instance.way, instance.kinds, route, method, verdicts)

    if not is_offered(instance):
        return trial({SKIPPED: "this package lacks an argument or a budget"})
    with following(route), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = call(instance)
        except Exception as error:  # whatever goes wrong is a finding
            return trial(verdict_on_error(error, show, may_refuse=not must_take(instance)))
    show(vars(result) | {"warnings": [str(warning.message) for warning in caught]})
    if instance.way not in ("solve_path", "solve_robust") and show is not _ignore:
        best = instance.referee.optimum(instance.terms, instance.budget)
        show(
            f"The optimum is {instance.copies * float(best.cost)!r}, at {[float(value) for value in best.x]}"
        )
    warned = any(issubclass(warning.category, MixsubmodWarning) for warning in caught)
    return trial(judge(instance, result, warned), getattr(result, "method", instance.way))
