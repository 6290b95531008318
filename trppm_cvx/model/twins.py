"""Which of f's variables and Parameters a user's function means, once f has been copied.

A worker has a copy of f, while a function that it imports holds those of its own module. They are
other objects, whose ids and automatic names may differ too, and whose values are the import's.
"""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TypeAlias

import cvxpy as cp

from trppm_cvx.model.check.source import Source

Globals: TypeAlias = dict[tuple[str, str], tuple[int, str]]
"""The id and the name of each global variable or Parameter, by its module and its name there."""


def global_leaves() -> Globals:
    """Those of this process."""
    return {
        (module, key): (leaf.id, leaf.name())
        for module in list(sys.modules)
        for key, leaf in _namespace(module).items()
        if type(leaf) in (cp.Variable, cp.Parameter)
    }


def _namespace(module: str) -> dict[str, Any]:
    try:
        # Asking a lazy module for its attributes would load it.
        return dict(object.__getattribute__(sys.modules.get(module), "__dict__"))
    except AttributeError:
        return {}


class Twins:
    """Finds f's own object for a variable or a Parameter that stands for it."""

    def __init__(self, f: Source, of_caller: Globals) -> None:
        self._is_copy, self._of_caller = f.is_copy, dict[int, tuple[int, str]]()
        self._own: dict[str, list[Any]] = {}
        for leaf in (*f.variables, *f.minimised_out(), *f.parameters):
            self._own.setdefault(leaf.name(), []).append(leaf)
        self._parameters: list[tuple[cp.Parameter, cp.Parameter]] = []
        for (module, key), identity in of_caller.items():
            if type(leaf := _namespace(module).get(key)) in (cp.Variable, cp.Parameter):
                self._of_caller[id(leaf)] = identity
                own = self.own(leaf)
                if isinstance(own, cp.Parameter) and own is not leaf:
                    self._parameters.append((leaf, own))

    def own(self, leaf: Any) -> Any:
        """f's own object, or None if it has none."""
        if any(each is leaf for each in self._own.get(leaf.name(), ())):
            return leaf
        number, name = self._of_caller.get(id(leaf), (leaf.id, leaf.name()))
        kind = type(leaf), leaf.shape
        alike = [each for each in self._own.get(name, ()) if (type(each), each.shape) == kind]
        # The user may have given one name twice, so it decides only where the id is unknown.
        name_decides = id(leaf) not in self._of_caller or name in (f"var{number}", f"param{number}")
        found = [each for each in alike if each.id == number]
        if not found and self._is_copy and name_decides:
            found = alike
        return found[0] if len(found) == 1 else None

    @contextmanager
    def shared_values(self) -> Iterator[None]:
        """Let this block read and set f's Parameters through their global twins."""
        for twin, own in self._parameters:
            _copy_value(own, twin)
        yield
        for twin, own in self._parameters:
            _copy_value(twin, own)


def _copy_value(source: cp.Parameter, target: cp.Parameter) -> None:
    attribute = "value" if source.sparse_idx is None else "value_sparse"
    setattr(target, attribute, getattr(source, attribute))
