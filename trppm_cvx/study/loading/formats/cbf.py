"""A file in the Conic Benchmark Format as a CVXPY problem."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from trppm_cvx.errors import ModelError
from trppm_cvx.study.loading.formats.batches import batches, semidefinite
from trppm_cvx.study.loading.formats.cbf_sections import Cone, Sections, read_sections
from trppm_cvx.study.loading.formats.lines import Table, as_array

# The entries of the conic vector s in the given rows.
Slack = Callable[[np.ndarray], cp.Expression]

EXACT_MEAN: dict[str, Any] = {"max_denom": 2**40, "approx": False}


def read_cbf(path: Path) -> cp.Problem:
    """The problem in one vector: the scalars, then each matrix's lower triangle by rows."""
    file = read_sections(path)
    scalars, m = file.counts.get("VAR", 0), file.counts.get("CON", 0)
    *starts, n = np.cumsum([scalars, *(_entry(side, 0) for side in file.sides["PSDVAR"])]).tolist()
    cost = as_array(_linear(file, "OBJACOORD", "OBJFCOORD", starts), n).toarray()
    rows = as_array(_linear(file, "ACOORD", "FCOORD", starts), m, n)
    A = sp.vstack([sp.eye_array(scalars, n), rows], format="csr")
    b = np.r_[np.zeros(scalars), as_array(file.tables.get("BCOORD", {}), m).toarray()]
    z = cp.Variable(n, name="x")
    cones = file.cones["VAR"] + file.cones["CON"]
    try:
        constraints = list(_cone_constraints(cones, lambda at: A[at] @ z + b[at]))
    except ValueError as error:
        raise ModelError(f"{path}: CVXPY refuses the weights of a power cone. {error}") from None
    constraints += _semidefinite(file.sides["PSDVAR"], lambda at: z[scalars + at])
    constraints += _matrix_inequalities(file, z)
    sense = cp.Maximize if file.maximise else cp.Minimize
    return cp.Problem(sense(cost @ z + file.offset), constraints)


def _entry(i: int, j: int) -> int:
    """The place of entry (i, j) in a lower triangle that is written by rows."""
    return i * (i + 1) // 2 + j


def _linear(file: Sections, of_scalars: str, of_matrices: str, starts: list[int]) -> Table:
    """Coefficients by column. An entry off the diagonal counts twice in an inner product."""
    return file.tables.get(of_scalars, {}) | {
        (*row, starts[k] + _entry(i, j)): value if i == j else 2 * value
        for (*row, k, i, j), value in file.tables.get(of_matrices, {}).items()
    }


def _matrix_inequalities(file: Sections, z: cp.Variable) -> Iterator[cp.Constraint]:
    """The constraints that sum z_j H_j + D is semidefinite."""
    sides = file.sides["PSDCON"]
    *starts, size = np.cumsum([0, *(_entry(side, 0) for side in sides)]).tolist()
    slopes, constants = (file.tables.get(name, {}).items() for name in ("HCOORD", "DCOORD"))
    H = as_array({(starts[k] + _entry(i, j), c): v for (k, c, i, j), v in slopes}, size, z.size)
    D = as_array({(starts[k] + _entry(i, j),): v for (k, i, j), v in constants}, size).toarray()
    H = H.tocsr()
    return _semidefinite(sides, lambda at: H[at] @ z + D[at])


def _semidefinite(sides: list[int], s: Slack) -> Iterator[cp.Constraint]:
    """The constraints on matrices of these sides, whose triangles make up s."""
    starts = np.cumsum([0, *(_entry(side, 0) for side in sides)])
    for side, places in batches(sides):
        square = [_entry(max(i, j), min(i, j)) for i in range(side) for j in range(side)]
        yield semidefinite(s(np.add.outer(starts[places], square).ravel()), side)


def _cone_constraints(cones: list[Cone], s: Slack) -> Iterator[cp.Constraint]:
    """The constraints that put s in the product of the cones."""
    sizes = np.array([cone.size for cone in cones], int)
    kinds, starts = np.repeat([c.kind for c in cones], sizes).astype(str), np.cumsum(sizes) - sizes
    for kind, constraint in JOINED.items():
        if (rows := np.flatnonzero(kinds == kind)).size:
            yield constraint(s, rows)
    for (kind, size, *_), places in batches(map(_shape, cones)):
        # From here on, the rows have a column for each cone.
        rows = np.add.outer(np.arange(size), starts[places])
        if kind == "Q":
            yield _second_order(s, rows)
        elif kind == "QR":
            yield _rotated(s, rows)
        elif kind.startswith("POW"):
            yield _power(s, rows, kind, np.transpose([cones[k].weights for k in places]))


def _shape(cone: Cone) -> tuple[Any, ...]:
    """What the cones of one constraint share. A geometric mean has only one set of weights."""
    needs_mean = (len(cone.weights), cone.size) != (2, 3)
    return cone.kind, cone.size, len(cone.weights), cone.weights if needs_mean else ()


def _matrix(s: Slack, rows: np.ndarray) -> cp.Expression:
    """The entries with a column for each cone, or as a vector if there is one cone."""
    return cp.reshape(s(rows.ravel()), rows.shape, "C") if rows.shape[1] > 1 else s(rows[:, 0])


def _exponential(s: Slack, rows: np.ndarray) -> cp.Constraint:
    """s1 >= s2 exp(s3 / s2), which is the reverse of CVXPY's order."""
    return cp.ExpCone(s(rows[2::3]), s(rows[1::3]), s(rows[::3]))


def _dual_exponential(s: Slack, rows: np.ndarray) -> cp.Constraint:
    """s1 >= -s3 exp(s2 / s3 - 1)."""
    return cp.ExpCone(s(rows[2::3]) - s(rows[1::3]), -s(rows[2::3]), s(rows[::3]))


def _second_order(s: Slack, rows: np.ndarray) -> cp.Constraint:
    """s1 >= |(s2, ...)|."""
    return cp.SOC(s(rows[0]), _matrix(s, rows[1:])) if len(rows) > 1 else s(rows[0]) >= 0


def _rotated(s: Slack, rows: np.ndarray) -> cp.Constraint:
    """2 s1 s2 >= |(s3, ...)|², with s1, s2 >= 0. Adding s1 to s2 would lose the smaller one."""
    if len(rows) == 2:
        return s(rows.ravel()) >= 0
    if rows.shape[1] == 1:
        return cp.quad_over_lin(_matrix(s, rows[2:]), s(rows[0])[0]) <= 2 * s(rows[1])
    mean = cp.geo_mean(cp.vstack([s(rows[0]), 2 * s(rows[1])]), axis=0)
    return cp.norm(_matrix(s, rows[2:]), axis=0) <= mean


def _power(s: Slack, rows: np.ndarray, kind: str, weights: np.ndarray) -> cp.Constraint:
    """The product of s_i ^ a_i is at least the norm of the rest. The dual cone has s_i / a_i."""
    a = weights / weights.sum(axis=0)
    head, rest = rows[: len(a)], rows[len(a) :]
    if len(a) == 1 or not rest.size:
        return _second_order(s, rows) if rest.size else s(rows.ravel()) >= 0

    def bases(at: slice) -> cp.Expression:
        return s(head[at].ravel()) / a[at].ravel() if kind == "POW*" else s(head[at].ravel())

    if (len(a), len(rest)) == (2, 1):
        return cp.PowCone3D(bases(slice(1)), bases(slice(1, 2)), s(rest[0]), a[0])
    whole = bases(slice(None))
    if rest.size == 1:
        return cp.PowConeND(whole, s(rest[0])[0], a[:, 0])
    # A variable for the norm would become part of the point, so it is left to the atom.
    if rows.shape[1] == 1:
        return cp.norm(s(rest[:, 0])) <= cp.geo_mean(whole, a[:, 0], **EXACT_MEAN)
    return cp.norm(_matrix(s, rest), axis=0) <= _mean(cp.reshape(whole, a.shape, "C"), a[:, 0])


def _mean(bases: cp.Expression, a: np.ndarray) -> cp.Expression:
    """The geometric mean of each column. CVXPY would take one of over two rows column by column."""
    if a.size == 1:
        return bases[0]
    halves = slice(a.size // 2), slice(a.size // 2, None)
    means = cp.vstack([_mean(bases[half], a[half]) for half in halves])
    weights = [a[half].sum() for half in halves]
    return cp.geo_mean(means, weights, axis=0, **EXACT_MEAN)


# One constraint serves all the cones of each of these kinds.
JOINED: dict[str, Callable[[Slack, np.ndarray], cp.Constraint]] = {
    "L=": lambda s, rows: cp.Zero(s(rows)),
    "L+": lambda s, rows: cp.NonNeg(s(rows)),
    "L-": lambda s, rows: s(rows) <= 0,
    "EXP": _exponential,
    "EXP*": _dual_exponential,
}
