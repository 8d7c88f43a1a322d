"""Cancelling and grace."""

import pytest

from mixsubmod.runtime.clock import Clock, LimitReached


def test_cancelling_stops_a_clock_and_its_children_but_not_its_parent():
    parent = Clock()
    child = parent.child()
    grandchild = child.child()
    child.cancel()
    parent.check()
    for clock in (child, grandchild, child.with_grace()):
        with pytest.raises(LimitReached):
            clock.check()


def test_grace_leaves_the_deadline_as_it_was():
    clock = Clock(0.0)
    assert clock.with_grace().remaining > 0 == clock.remaining
