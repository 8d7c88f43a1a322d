import numpy as np

import mixsubmod as ms
from mixsubmod.cli.solve.wording import verdict


def test_the_verdict_gives_the_solvers_reason_and_advice():
    result = ms.Result(
        x=np.zeros(1),
        cost=3.0,
        lower_bound=1.0,
        status=ms.Status.FEASIBLE,
        solver="auto",
        method="search",
        iterations=1,
        seconds=0.0,
        details={"advice": "Add a ridge.", "unproven": "Rounding hides the gap.", "spending": 2},
    )
    first, *remarks = verdict(result).splitlines()
    assert first.endswith("cost 3, at most 2 from the optimum.")
    assert remarks == ["Rounding hides the gap.", "Add a ridge."]
