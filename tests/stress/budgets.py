"""Random budgets, and what they allow by the documented formulas."""

from typing import NamedTuple

import numpy as np
from gmpy2 import mpfr

from tests.stress.penalties import draw_groups

# A returned point may overspend by this share of the limit, as documented.
SLACK = 1e-12


class Budget(NamedTuple):
    name: str
    arguments: dict

    def spending(self, x):
        given = self.arguments
        if self.name == "GroupBudget":
            return sum(any(x[i] for i in group) for group in given["groups"])
        if self.name == "SupportBudget":
            return sum(mpfr(given["weights"][i]) if "weights" in given else 1 for i, v in enumerate(x) if v)
        rates = zip(
            x, given["linear"].tolist(), given.get("quadratic", np.zeros(len(x))).tolist(), strict=True
        )
        return sum(mpfr(v) * (linear + quadratic * mpfr(v)) for v, linear, quadratic in rates)

    def allows(self, x, slack=SLACK):
        return self.spending(x) <= self.arguments["limit"] * (1 + mpfr(slack))

    def may_allow(self, support):
        return self.name == "ContinuousBudget" or self.allows(support)


def draw_budget(random, name, loss, kinds):
    n = loss.n
    if name == "GroupBudget":
        groups = draw_groups(random, n)
        return Budget(name, {"limit": int(random.integers(len(groups) + 1)), "groups": groups})
    if name == "ContinuousBudget":
        limit = float(random.integers(4)) if loss.whole else 10 ** random.uniform(-1, 1)
        arguments = {"limit": limit, "linear": random.integers(1, 4, n) / loss.units}
        if n <= 3 and limit and random.random() < 0.3:
            kinds.append("quadratic-spending")
            arguments["linear"] *= random.integers(2)
            arguments["quadratic"] = random.integers(1, 4, n) / loss.units**2
        return Budget(name, arguments)
    if random.random() < 0.5:
        return Budget(name, {"limit": int(random.integers(n + 1))})
    whole = random.random() < 0.5
    weights = random.integers(1, 4, n).astype(float) if whole else random.uniform(0.2, 3, n)
    if random.random() < 0.4:
        kinds.append("zero-weights")
        weights[random.random(n) < 0.2] = 0.0
        weights[0 if loss.intercept else random.integers(n)] = 0.0
    limit = random.uniform(0, weights.sum())
    return Budget(name, {"limit": float(np.round(limit)) if whole else limit, "weights": weights})
