"""What every penalty offers, and the penalties made from others."""

from abc import ABC, abstractmethod
from functools import cached_property, reduce
from operator import add
from typing import Any

import numpy as np

from mixsubmod.model.errors import InputError
from mixsubmod.model.penalties.audit import Audit, audit_penalty
from mixsubmod.model.penalties.forms import ChainCosts, Coverage


class Penalty(ABC):
    """A set function. Sets are flat Boolean masks. Only `value` is required; the rest is for speed."""

    # Whether the charge depends on the values of x, and not only on its support.
    is_tiered = False
    # Set this only with a proof that g is monotone and submodular. Otherwise `audit` tests that.
    is_known_submodular = False

    @abstractmethod
    def value(self, mask: np.ndarray) -> float:
        """g of the set."""

    def charge(self, x: np.ndarray) -> float:
        """What the flat vector x pays."""
        return self.value(x != 0)

    def increments(self, start: np.ndarray, order: np.ndarray) -> np.ndarray:
        """The rise of g at each step, as the entries of `order`, none of them in `start`, join it."""
        mask, values = start.copy(), [self.value(start)]
        for entry in order:
            mask[entry] = True
            values.append(self.value(mask))
        return np.diff(values)

    def marginals(self, mask: np.ndarray) -> np.ndarray:
        """g(S + j) - g(S - j) for every j."""
        here = self.value(mask)
        other = mask.copy()
        changes = np.empty(len(mask))
        for entry in range(len(mask)):
            other[entry] = not mask[entry]
            changes[entry] = self.value(other) - here
            other[entry] = mask[entry]
        return np.where(mask, -changes, changes)

    def estimated_marginals(self, mask: np.ndarray) -> np.ndarray:
        """For proposing moves, where `marginals` would be slow."""
        return self.marginals(mask)

    def chain_costs(self, n: int) -> ChainCosts | None:
        return None

    def coverage(self, n: int) -> Coverage | None:
        return None

    def size_charges(self, n: int) -> "tuple[np.ndarray, Penalty] | None":
        """A concave part of g that depends on the size alone, for each size from 0; and the rest of g."""
        return None

    def entry_costs(self, n: int) -> np.ndarray | None:
        """The cost of each entry, if g is just their sum."""
        chain = self.chain_costs(n)
        return chain.entry if chain and not (chain.run or chain.span or chain.opening) else None

    def restricted(self, inside: np.ndarray, entries: np.ndarray) -> "Penalty":
        """S -> g(inside + S) - g(inside), on `entries` in their order, which may overlap `inside`."""
        return Restricted(self, inside, entries)

    def audit(self, n: int) -> Audit:
        """Witnesses that g is not monotone or not submodular on n entries, if a test finds any."""
        if n not in self._audits:
            self._audits[n] = Audit() if self.is_known_submodular else audit_penalty(self.value, n)
        return self._audits[n]

    @cached_property
    def _audits(self) -> dict[int, Audit]:
        return {}

    def smallest_charge(self, mask: np.ndarray) -> float:
        """About the least positive amount by which one entry changes g, near this set."""
        changes = np.concatenate([self.marginals(near) for near in (mask, mask & False, mask | True)])
        return float(changes[changes > 0].min(initial=np.inf))

    def check_shape(self, shape: tuple[int, ...]) -> None:
        """Raise if the penalty does not fit a loss of this shape."""
        return

    def __add__(self, other: Any) -> "Penalty":
        if not isinstance(other, Penalty):
            return NotImplemented
        return Sum([part for term in (self, other) for part in getattr(term, "parts", [term])])

    def __radd__(self, other: Any) -> "Penalty":
        return self if isinstance(other, int) and other == 0 else NotImplemented


def require_series(name: str, shape: tuple[int, ...]) -> None:
    if len(shape) > 1:
        raise InputError(
            f"{name} needs a 1-D series, but the loss is on an image of shape {shape}. "
            "Use Cardinality or Groups."
        )


def join_times(start: np.ndarray, order: np.ndarray) -> np.ndarray:
    """The step at which each entry joins: -1 if it is in from the start, len(order) if never."""
    times = np.where(start, -1, len(order))
    times[order] = np.arange(len(order))
    return times


class Sum(Penalty):
    """The sum of several penalties."""

    def __init__(self, parts: list[Penalty]) -> None:
        self.parts = parts
        self.is_tiered = any(part.is_tiered for part in parts)

    def value(self, mask: np.ndarray) -> float:
        return sum(part.value(mask) for part in self.parts)

    def charge(self, x: np.ndarray) -> float:
        return sum(part.charge(x) for part in self.parts)

    def increments(self, start: np.ndarray, order: np.ndarray) -> np.ndarray:
        return reduce(add, (part.increments(start, order) for part in self.parts))

    def marginals(self, mask: np.ndarray) -> np.ndarray:
        return reduce(add, (part.marginals(mask) for part in self.parts))

    def chain_costs(self, n: int) -> ChainCosts | None:
        return _total([part.chain_costs(n) for part in self.parts])

    def coverage(self, n: int) -> Coverage | None:
        return _total([part.coverage(n) for part in self.parts])

    def size_charges(self, n: int) -> tuple[np.ndarray, Penalty] | None:
        forms = [part.size_charges(n) for part in self.parts]
        if not any(forms):
            return None
        rests = [form[1] if form else part for part, form in zip(self.parts, forms, strict=True)]
        return reduce(add, (form[0] for form in forms if form)), Sum(rests)

    def restricted(self, inside: np.ndarray, entries: np.ndarray) -> Penalty:
        return Sum([part.restricted(inside, entries) for part in self.parts])

    def audit(self, n: int) -> Audit:
        if n not in self._audits:
            audits = [part.audit(n) for part in self.parts]
            # One part can make up for another's fault, so a fault sends the whole sum to the test.
            faulty = [audit for audit in audits if audit.not_monotone or audit.not_submodular]
            clean = Audit(sampled=any(audit.sampled for audit in audits))
            self._audits[n] = (
                clean if not faulty else faulty[0] if clean.sampled else audit_penalty(self.value, n)
            )
        return self._audits[n]

    def smallest_charge(self, mask: np.ndarray) -> float:
        return min(part.smallest_charge(mask) for part in self.parts)

    def check_shape(self, shape: tuple[int, ...]) -> None:
        for part in self.parts:
            part.check_shape(shape)


def _total(forms: list[Any]) -> Any:
    return None if any(form is None for form in forms) else reduce(add, forms)


class Restricted(Penalty):
    """A penalty seen from some of its entries, with others already paid for."""

    def __init__(self, whole: Penalty, inside: np.ndarray, entries: np.ndarray) -> None:
        self.whole = whole
        self.inside = inside.copy()
        self.entries = entries
        self._paid = whole.value(inside)
        self._unpaid = ~inside[entries]

    def embed(self, mask: np.ndarray) -> np.ndarray:
        embedded = self.inside.copy()
        embedded[self.entries[mask]] = True
        return embedded

    def value(self, mask: np.ndarray) -> float:
        return self.whole.value(self.embed(mask)) - self._paid

    def increments(self, start: np.ndarray, order: np.ndarray) -> np.ndarray:
        steps, unpaid = np.zeros(len(order)), self._unpaid[order]
        steps[unpaid] = self.whole.increments(self.embed(start), self.entries[order[unpaid]])
        return steps

    def marginals(self, mask: np.ndarray) -> np.ndarray:
        return self.whole.marginals(self.embed(mask))[self.entries] * self._unpaid

    def coverage(self, n: int) -> Coverage | None:
        whole = self.whole.coverage(len(self.inside))
        return whole and whole.restricted(self.inside, self.entries)

    def audit(self, n: int) -> Audit:
        return self.whole.audit(len(self.inside))
