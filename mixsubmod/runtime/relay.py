"""Minimise a stand-in for the problem, and keep the problem's own record as it goes."""

from collections.abc import Callable

from mixsubmod.runtime.monitor import Monitor


def relayed(monitor: Monitor, report: Callable[[Monitor], None], share: float = 1.0) -> Monitor:
    """A monitor for the stand-in. After each of its iterations, `report` updates the problem's monitor."""

    def on_iteration(_: object) -> None:
        report(inner)
        monitor.record()

    inner = monitor.child(share, on_iteration)
    inner.max_iterations = monitor.max_iterations
    return inner
