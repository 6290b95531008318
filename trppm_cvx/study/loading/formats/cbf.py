"""A file in the Conic Benchmark Format as a CVXPY problem."""

from collections.abc import Callable, Iterator
from pathlib import Path

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from trppm_cvx.errors import ModelError
from trppm_cvx.study.loading.formats.cbf_sections import Cone, Sections, read_sections
from trppm_cvx.study.loading.formats.lines import Table, as_array

# The entries of the conic vector s in the given rows.
Slack = Callable[[np.ndarray], cp.Expression]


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
    for start, side in zip(starts, file.sides["PSDVAR"], strict=True):
        constraints.append(_semidefinite(z[start : start + _entry(side, 0)], side))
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
    for start, side in zip(starts, sides, strict=True):
        rows = slice(start, start + _entry(side, 0))
        yield _semidefinite(H[rows] @ z + D[rows], side)


def _semidefinite(triangle: cp.Expression, side: int) -> cp.Constraint:
    if side == 1:
        return triangle >= 0
    places = [_entry(max(i, j), min(i, j)) for i in range(side) for j in range(side)]
    return cp.reshape(triangle[places], (side, side), "C") >> 0


def _cone_constraints(cones: list[Cone], s: Slack) -> Iterator[cp.Constraint]:
    """The constraints that put s in the product of the cones."""
    kinds = np.repeat([c.kind for c in cones], np.array([c.size for c in cones], int)).astype(str)
    for kind, constraint in JOINED.items():
        if (rows := np.flatnonzero(kinds == kind)).size:
            yield constraint(s, rows)
    stop = 0
    for cone in cones:
        rows = stop + np.arange(cone.size)
        stop += cone.size
        if cone.kind == "Q":
            yield _second_order(s, rows)
        elif cone.kind == "QR":
            yield _rotated(s, rows)
        elif cone.weights:
            yield _power(s, rows, cone)


def _exponential(s: Slack, rows: np.ndarray) -> cp.Constraint:
    """s1 >= s2 exp(s3 / s2), which is the reverse of CVXPY's order."""
    return cp.ExpCone(s(rows[2::3]), s(rows[1::3]), s(rows[::3]))


def _dual_exponential(s: Slack, rows: np.ndarray) -> cp.Constraint:
    """s1 >= -s3 exp(s2 / s3 - 1)."""
    return cp.ExpCone(s(rows[2::3]) - s(rows[1::3]), -s(rows[2::3]), s(rows[::3]))


def _second_order(s: Slack, rows: np.ndarray) -> cp.Constraint:
    """s1 >= |(s2, ...)|."""
    return cp.SOC(s(rows[:1]), s(rows[1:])) if rows.size > 1 else s(rows) >= 0


def _rotated(s: Slack, rows: np.ndarray) -> cp.Constraint:
    """2 s1 s2 >= |(s3, ...)|², with s1, s2 >= 0."""
    if rows.size == 2:
        return s(rows) >= 0
    return cp.quad_over_lin(s(rows[2:]), s(rows[:1])[0]) <= 2 * s(rows[1:2])


def _power(s: Slack, rows: np.ndarray, cone: Cone) -> cp.Constraint:
    """The product of s_i ^ a_i is at least the norm of the rest. The dual cone has s_i / a_i."""
    a = np.array(cone.weights) / sum(cone.weights)
    head, rest = rows[: a.size], rows[a.size :]
    if a.size == 1 or not rest.size:
        return _second_order(s, rows) if rest.size else s(rows) >= 0
    bases = s(head) / a if cone.kind == "POW*" else s(head)
    if rest.size > 1:
        # A variable for the norm would become part of the point, so it is left to the atom.
        return cp.norm(s(rest)) <= cp.geo_mean(bases, a, max_denom=2**40, approx=False)
    if a.size == 2:
        return cp.PowCone3D(bases[:1], bases[1:], s(rest), a[:1])
    return cp.PowConeND(bases, s(rest)[0], a)


# One constraint serves all the cones of each of these kinds.
JOINED: dict[str, Callable[[Slack, np.ndarray], cp.Constraint]] = {
    "L=": lambda s, rows: cp.Zero(s(rows)),
    "L+": lambda s, rows: cp.NonNeg(s(rows)),
    "L-": lambda s, rows: s(rows) <= 0,
    "EXP": _exponential,
    "EXP*": _dual_exponential,
}
