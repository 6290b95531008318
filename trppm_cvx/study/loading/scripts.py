"""Run a user's Python file as `python file.py` would, but for its `__main__` block."""

import ast
import codecs
import copy
import functools
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from importlib.util import decode_source
from pathlib import Path
from types import ModuleType
from typing import Any

import cvxpy as cp
import numpy as np

from trppm_cvx.errors import ModelError
from trppm_cvx.model.problem import current_value
from trppm_cvx.runtime.forks import fork_safe_lock
from trppm_cvx.runtime.interrupts import is_from_signal

MODULE_NAME = "__trppm_problem__"
# The import path belongs to the whole process. One file may load another, hence re-entrant.
_IMPORTS = fork_safe_lock()


@dataclass(eq=False)
class Solves:
    """The problems that were solved, and each variable's value before and after, by its id."""

    problems: list[cp.Problem] = field(default_factory=list)
    before: dict[int, Any] = field(default_factory=dict)
    after: dict[int, Any] = field(default_factory=dict)

    def set_last(self, variable: cp.Variable) -> bool:
        """Whether the variable's present value came from a solve."""
        value, solved = current_value(variable), self.after.get(variable.id)
        return value is not None and solved is not None and not np.abs(value - solved).sum()

    def own_value(self, variable: cp.Variable) -> Any:
        """The last value that the file itself gave to the variable, or None."""
        return self.before[variable.id] if self.set_last(variable) else current_value(variable)


@dataclass(frozen=True, eq=False)
class Script:
    """A file that has run, with the names that it defined and the solves that it made."""

    path: Path
    names: dict[str, Any]
    tree: ast.Module
    solves: Solves

    def place(self, name: str) -> str:
        """The file, and the last line of it that assigns to the name."""
        lines = assigning_lines(self.tree, name)
        return f"{self.path}, line {max(lines)}" if lines else str(self.path)


def assigning_lines(tree: ast.AST, name: str) -> list[int]:
    """The lines of this code that assign to the name."""
    names = (node for node in ast.walk(tree) if isinstance(node, ast.Name))
    return [node.lineno for node in names if node.id == name and isinstance(node.ctx, ast.Store)]


def run_script(path: Path) -> Script:
    """Run the file. A fault in it is a ModelError that gives the line."""
    source, file = _read(path), path.resolve()
    module = ModuleType(MODULE_NAME)
    module.__file__ = str(file)
    try:
        with _IMPORTS, _importable(module, file.parent), _watched_solves() as solves:
            tree = ast.parse(source, file)
            exec(compile(tree, file, "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as error:
        if is_from_signal(error):
            raise
        raise ModelError(_explain(error, path, file)) from error
    return Script(path, vars(module), tree, solves)


def _read(path: Path) -> str:
    """The text of the file, however an editor saved it."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise ValueError(f"{path} cannot be read: {error.strerror}.") from None
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        # Notepad's "Unicode" and PowerShell's redirection write UTF-16.
        return data.decode("utf-16", errors="replace")
    try:
        return decode_source(data)
    except (SyntaxError, UnicodeError):
        # It is neither UTF-8 nor what it declares. Older Windows editors write this instead.
        return data.decode("cp1252", errors="replace")


@contextmanager
def _importable(module: ModuleType, folder: Path) -> Iterator[None]:
    """Let the file import its neighbours, and forget them after.

    The next file may have neighbours of the same names, or these may have been edited by then.
    """
    before, outer = set(sys.modules), sys.modules.get(MODULE_NAME)
    already_on_path = str(folder) in sys.path
    sys.path.insert(0, str(folder))
    sys.path_importer_cache.pop(str(folder), None)
    # Cached bytecode would litter the user's folder, and hide an edit made in the same second.
    caching, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    # Dataclasses, among others, look up the module that they are defined in.
    sys.modules[MODULE_NAME] = module
    try:
        yield
    finally:
        sys.dont_write_bytecode = caching
        added = set(sys.modules) - before
        neighbours = {name for name in added if _lies_in(sys.modules.get(name), folder, name)}
        for name in added:
            if name.partition(".")[0] in neighbours and not already_on_path:
                del sys.modules[name]
        if str(folder) in sys.path:
            sys.path.remove(str(folder))
        sys.modules.pop(MODULE_NAME, None)
        if outer is not None:
            sys.modules[MODULE_NAME] = outer


def _lies_in(module: ModuleType | None, folder: Path, name: str) -> bool:
    """Whether the module is `name.py` or the package `name` of that very folder."""
    spec = getattr(module, "__spec__", None)
    if spec is None or "." in name:
        return False
    places = [spec.origin, *(spec.submodule_search_locations or ())]
    return str(folder / f"{name}.py") in places or str(folder / name) in places


def _explain(error: BaseException, path: Path, file: Path) -> str:
    """The error, with the last line of the user's file that led to it."""
    frames = traceback.extract_tb(error.__traceback__)
    lines = [frame.lineno for frame in frames if frame.filename == str(file)]
    cause = f"{type(error).__name__}: {error}"
    if isinstance(error, SystemExit):
        cause = 'the file exits. Put its script part under `if __name__ == "__main__":`.'
    elif isinstance(error, SyntaxError) and error.filename == str(file):
        lines, cause = [error.lineno], f"{type(error).__name__}: {error.msg}"
    elif not lines:
        cause = f"this is not a Python file ({error})."
    else:
        inner = [frame for frame in frames if Path(frame.filename).parent == file.parent]
        if inner[-1].filename != str(file):
            cause += f" (in {Path(inner[-1].filename).name}, line {inner[-1].lineno})"
    return f"{path}, line {lines[-1]}: {cause}" if lines and lines[-1] else f"{path}: {cause}"


@contextmanager
def _watched_solves() -> Iterator[Solves]:
    """Record each call of `Problem.solve`, since it leaves its answer in the variables.

    The caller keeps other threads from doing the same.
    """
    solves, solve = Solves(), cp.Problem.solve

    @functools.wraps(solve)
    def watched(problem: cp.Problem, *args: Any, **keywords: Any) -> Any:
        solves.before |= {v.id: solves.own_value(v) for v in problem.variables()}
        value = solve(problem, *args, **keywords)
        solves.after |= {v.id: copy.copy(current_value(v)) for v in problem.variables()}
        solves.problems.append(problem)
        return value

    cp.Problem.solve = watched
    try:
        yield solves
    finally:
        cp.Problem.solve = solve
