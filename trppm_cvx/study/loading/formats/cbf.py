"""A file in the Conic Benchmark Format as a CVXPY problem."""

from collections.abc import Iterator
from pathlib import Path

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from trppm_cvx.errors import ModelError
from trppm_cvx.study.loading.formats.cbf_cones import cone_constraints
from trppm_cvx.study.loading.formats.cbf_sections import Sections, read_sections
from trppm_cvx.study.loading.formats.lines import Table, as_array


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
        constraints = list(cone_constraints(cones, lambda at: A[at] @ z + b[at]))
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
