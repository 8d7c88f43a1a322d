"""The rows of the table of methods for the family `banded`."""

from mixsubmod.solvers.method import Method

ROWS: tuple[Method, ...] = ()
