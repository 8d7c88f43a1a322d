"""The part of a plug-in's file that one of its functions can depend on.

Solvers, problems and metrics often share a file. An edit to one must not make the runs of the others again.
"""

import ast
import hashlib
from importlib.util import decode_source
from pathlib import Path

from mixsubmod.experiments.identity import DIGEST_LENGTH

# With any of these, code can reach a function without naming it.
_INDIRECT_ACCESS = {"globals", "locals", "vars", "eval", "exec", "modules", "__globals__", "import_module"}


def function_digest(path: Path, function: str) -> str:
    """A hash of the file, less the functions and imports that neither `function` nor the rest reaches."""
    text = decode_source(path.read_bytes())
    lines = text.split("\n")
    statements = ast.parse(text).body
    unreached = _unreached(statements, function)
    kept: list[str] = []
    end = 0
    for statement in statements:
        start = max(statement.lineno - 1, end)
        assert statement.end_lineno is not None
        if statement not in unreached:  # or the comments above it go with it
            kept += filter(str.strip, lines[end:start])
            kept += lines[start : statement.end_lineno]
        end = statement.end_lineno
    kept += filter(str.strip, lines[end:])
    return hashlib.sha256("\n".join(kept).encode()).hexdigest()[:DIGEST_LENGTH]


def _unreached(statements: list[ast.stmt], function: str) -> set[ast.stmt]:
    candidates = [each for each in statements if _only_defines(each)]
    reached = [each for each in statements if not _only_defines(each)]
    names = {function}
    while True:
        for statement in reached:
            names |= _names_in(statement)
        reached = [each for each in candidates if _only_defines(each) & names]
        candidates = [each for each in candidates if each not in reached]
        if not reached:
            return set() if names & _INDIRECT_ACCESS else set(candidates)


def _only_defines(statement: ast.stmt) -> set[str]:
    """The names that a function or an import defines; none for a statement that may do more.

    A decorator may register its function anywhere.
    """
    if isinstance(statement, ast.FunctionDef) and not statement.decorator_list:
        return {statement.name}
    if isinstance(statement, ast.Import | ast.ImportFrom):
        names = {alias.asname or alias.name.partition(".")[0] for alias in statement.names}
        return set() if "*" in names else names
    return set()


def _names_in(statement: ast.stmt) -> set[str]:
    names = set()
    for node in ast.walk(statement):
        if isinstance(node, ast.Name):
            names.add(node.id)
        elif isinstance(node, ast.Attribute) and node.attr in _INDIRECT_ACCESS:
            names.add(node.attr)
    return names
