"""Points as users give them, and as one flat real vector of orthonormal coordinates."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from trppm_cvx.conic import Array

Point: TypeAlias = Any
"""An array of the variable's shape or, with several variables, a dict from variable to array."""

# A matrix that is symmetric but for the rounding of the sums that made it counts as symmetric.
STRUCTURE_ROUNDING = 1e-13


class Parts(dict[Any, Any]):
    """A point of several variables. A variable, a copy of it and its name find the same array."""

    def __missing__(self, key: Any) -> Any:
        shape = key.shape if isinstance(key, cp.Variable) else None
        named = (part for own, part in self.items() if name_of(own) == name_of(key))
        found = [part for part in named if shape in (None, part.shape)]
        if len(found) != 1:
            raise KeyError(f"{name_of(key)}: the point has the variables {names(list(self))}")
        return found[0]

    def __contains__(self, key: object) -> bool:
        return self.get(key) is not None

    def get(self, key: Any, default: Any = None) -> Any:
        try:
            return self[key]
        except KeyError:
            return default


@dataclass(frozen=True, eq=False)
class Block:
    """One variable's share of the flat vector."""

    variable: cp.Variable
    columns: slice
    basis: sp.csr_array | None

    def entries(self, flat: Array) -> np.ndarray:
        """The variable's value at the flat vector, which it may share memory with."""
        own = flat[self.columns]
        return (own if self.basis is None else self.basis @ own).reshape(self.variable.shape)

    def coordinates(self, entries: np.ndarray) -> Array:
        """The coordinates of the nearest value that has the variable's structure."""
        if self.basis is None:
            return entries.ravel()
        return (entries.ravel().conj() @ self.basis).real


class Space:
    """The variables of a point, laid end to end in orthonormal coordinates."""

    def __init__(self, variables: Sequence[cp.Variable]) -> None:
        self.variables = tuple(variables)
        self.blocks: list[Block] = []
        self.size = 0
        for variable in variables:
            matrix = basis(variable)
            start = self.size
            self.size += int(variable.size if matrix is None else matrix.shape[1])
            self.blocks.append(Block(variable, slice(start, self.size), matrix))
        self._structured = any(block.basis is not None for block in self.blocks)

    def read(self, point: Point) -> Point:
        """A checked copy of the point, in the form in which results come back."""
        return self._as_point(self._arrays(point))

    def flatten(self, point: Point) -> Array:
        """The point's coordinates. They leave out any part outside the structure."""
        parts = [b.coordinates(a) for b, a in zip(self.blocks, self._arrays(point), strict=True)]
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def unflatten(self, flat: Array) -> Point:
        """A new point with these coordinates."""
        return self._as_point([block.entries(flat).copy() for block in self.blocks])

    def distance(self, point: Point) -> float:
        """The distance to the variables' structure, such as a matrix's to the symmetric ones."""
        if not self._structured:
            return 0.0
        flat = self.flatten(point)
        pairs = zip(self.blocks, self._arrays(point), strict=True)
        distance = math.hypot(*(np.linalg.norm(a - block.entries(flat)) for block, a in pairs))
        return distance if distance > STRUCTURE_ROUNDING * np.linalg.norm(flat) else 0.0

    def add_outside_part(self, point: Point, weight: float, other: Point) -> Point:
        """point + weight * (the part of `other` that is outside the variables' structure)."""
        flat = self.flatten(other)
        triples = zip(self.blocks, self._arrays(point), self._arrays(other), strict=True)
        return self._as_point(
            [np.asarray(a + weight * (b - block.entries(flat))) for block, a, b in triples]
        )

    def _as_point(self, arrays: list[np.ndarray]) -> Point:
        return arrays[0] if len(arrays) == 1 else Parts(zip(self.variables, arrays, strict=True))

    def _arrays(self, point: Point) -> list[np.ndarray]:
        if isinstance(point, Mapping):
            values = self._in_order(point)
        elif len(self.variables) == 1 or np.isscalar(point):
            values = [point] * len(self.variables)
        else:
            raise TypeError(
                f"f has the variables {names(self.variables)}, so a point is a dict from each "
                f"variable to its value, not a {type(point).__name__}. To minimise some of them "
                "out, give Objective the others as variables=."
            )
        return [_array(v, value) for v, value in zip(self.variables, values, strict=True)]

    def _in_order(self, point: Mapping[Any, Any]) -> list[Any]:
        given = {id(key): value for key, value in point.items()}
        if given.keys() == {id(variable) for variable in self.variables}:
            return [given[id(variable)] for variable in self.variables]
        # A point that was saved or pickled knows its variables by name alone.
        named = {name_of(key): value for key, value in point.items()}
        wanted = [variable.name() for variable in self.variables]
        if len(named) == len(point) and sorted(named) == sorted(wanted):
            return [named[name] for name in wanted]
        raise ValueError(
            f"The point has the keys {names(list(point)) or '(none)'}, but the variables of f are "
            f"{names(self.variables)}. Give a value for each of those, and for no other."
        )


def names(variables: Sequence[Any]) -> str:
    """The variables' names, for a message."""
    return ", ".join(map(name_of, variables))


def name_of(key: Any) -> str:
    """The name of a variable, or the key that stands for it in a saved point."""
    return str(key.name() if isinstance(key, cp.Variable) else key)


def _array(variable: cp.Variable, value: Any) -> np.ndarray:
    """A new finite array of the variable's shape and field."""
    array = _numbers(variable, value)
    shape = variable.shape
    if array.shape != shape:
        if array.ndim == 0:
            array = np.full(shape, array)
        elif array.size == variable.size and _is_line(array.shape) and _is_line(shape):
            array = array.reshape(shape)
        else:
            raise ValueError(
                f"The point has shape {array.shape}, but the variable {variable.name()} has shape "
                f"{shape}. Give an array of that shape, or one number to fill it."
            )
    if not np.isfinite(array).all():
        raise ValueError(
            f"The point holds NaN or infinity for {variable.name()}. Give finite numbers."
        )
    return array


def _numbers(variable: cp.Variable, value: Any) -> np.ndarray:
    if type(value) is np.ndarray and value.dtype == np.float64 and not variable.is_complex():
        return value.copy()
    try:
        if np.ma.is_masked(value):
            value = value.astype(complex).filled(np.nan)
        given = np.asarray(value.toarray() if sp.issparse(value) else value)
        if value is None or isinstance(value, cp.Expression) or given.dtype.kind not in "biufcO":
            raise TypeError
        array = given.astype(complex, order="C")
    except (TypeError, ValueError, OverflowError):
        raise TypeError(
            f"The value for {variable.name()} must be numbers in an array of shape "
            f"{variable.shape}, and this {type(value).__name__} is not."
        ) from None
    if variable.is_complex():
        return array
    if array.imag.any() and np.isfinite(array).all():
        raise ValueError(
            f"The point is complex, but the variable {variable.name()} is real. Give real numbers, "
            "or declare the variable with complex=True."
        )
    return array.real.copy()


def _is_line(shape: tuple[int, ...]) -> bool:
    """Whether this is the shape of a number, a vector, a row or a column."""
    return len(shape) <= 2 and math.prod(shape) == max(shape, default=1)


def basis(variable: cp.Variable) -> sp.csr_array | None:
    """The matrix that takes coordinates to the variable's entries, row by row.

    Its columns are orthonormal, so the norm of the coordinates is that of the full value. It is
    None for a plain real variable, whose entries are its coordinates.
    """
    has = variable.attributes
    mirrored = has["symmetric"] or has["PSD"] or has["NSD"] or has["hermitian"]
    if not (mirrored or has["diag"] or variable.sparse_idx is not None or variable.is_complex()):
        return None
    real = mirrored_basis(variable.shape, 1.0) if mirrored else _free_entries(variable)
    if not variable.is_complex():
        return real
    conjugated = mirrored and not has["symmetric"]
    imaginary = 1j * (mirrored_basis(variable.shape, -1.0) if conjugated else real)
    return imaginary if has["imag"] else sp.hstack([real, imaginary], format="csr")


def _free_entries(variable: cp.Variable) -> sp.csr_array:
    """One unit column for each entry that the variable does not hold at zero."""
    entries = np.arange(variable.size).reshape(variable.shape)
    if variable.attributes["diag"]:
        entries = np.diagonal(entries, axis1=-2, axis2=-1)
    elif variable.sparse_idx is not None:
        entries = entries[tuple(variable.sparse_idx)]
    return _units(entries.ravel(), variable.size)


def mirrored_basis(shape: tuple[int, ...], sign: float) -> sp.csr_array:
    """A basis of the symmetric (sign 1) or skew (sign -1) matrices in the last two axes."""
    size = math.prod(shape)
    entries = np.arange(size).reshape(shape)
    row, column = np.triu_indices(shape[-1], 0 if sign > 0 else 1)
    upper, lower = entries[..., row, column].ravel(), entries[..., column, row].ravel()
    weights = sp.diags_array(np.where(upper == lower, 0.5, math.sqrt(0.5)))
    return sp.csr_array((_units(upper, size) + sign * _units(lower, size)) @ weights)


def _units(rows: np.ndarray, size: int) -> sp.csr_array:
    return sp.csr_array((np.ones(rows.size), (rows, np.arange(rows.size))), (size, rows.size))
