"""Readers for the file formats of four public collections. Each gives a CVXPY problem in one
vector variable."""

import re
from collections.abc import Callable, Iterator
from pathlib import Path

import cvxpy as cp
import highspy
import numpy as np
import scipy.sparse as sp
from scipy.io import loadmat

# The Maros-Meszaros files write an absent bound as 1e20.
INFINITE_BOUND = 9e19


def read_matlab(path: Path) -> cp.Problem:
    """Minimise z'Pz / 2 + q'z + r with l <= Az <= u."""
    data = loadmat(path)
    P, A = (sp.csr_array(data[name], dtype=float) for name in "PA")
    q, r, lower, upper = (data[name].astype(float).ravel() for name in "qrlu")
    z = cp.Variable(q.size)
    objective = cp.quad_form(z, cp.psd_wrap(P)) / 2 + q @ z + r[0]
    return cp.Problem(cp.Minimize(objective), _between(lower, A, upper, z))


def read_mps(path: Path) -> cp.Problem:
    """A linear program, as HiGHS reads it."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(path))
    lp = highs.getLp()
    entries = lp.a_matrix_
    A = sp.csc_array((entries.value_, entries.index_, entries.start_), (lp.num_row_, lp.num_col_))
    A = sp.vstack([A, sp.eye_array(lp.num_col_)], format="csr")
    lower, upper = np.r_[lp.row_lower_, lp.col_lower_], np.r_[lp.row_upper_, lp.col_upper_]
    z = cp.Variable(lp.num_col_)
    objective = np.array(lp.col_cost_) @ z + lp.offset_
    return cp.Problem(cp.Minimize(objective), _between(lower, A, upper, z))


def read_sdpa(path: Path) -> cp.Problem:
    """Minimise c'z with sum z_i F_i - F_0 semidefinite. A negative block size is a diagonal."""
    lines = [line for line in path.read_text().splitlines() if line.strip()[:1] not in '"*']
    sides, cost, *entries = (
        np.array(re.findall(r"[-+.\d][-+.\deE]*", s), float) for s in lines[2:]
    )
    matrix, block, i, j = np.array(entries)[:, :4].astype(int).T - [[0], [1], [1], [1]]
    values = np.array(entries)[:, 4]
    z = cp.Variable(cost.size)
    constraints = []
    for k, signed_side in enumerate(sides.astype(int)):
        side, own = abs(signed_side), block == k
        mirrored = own & (i != j)
        rows = np.r_[i[own] * side + j[own], j[mirrored] * side + i[mirrored]]
        at = (rows, np.r_[matrix[own], matrix[mirrored]])
        F = sp.csr_array((np.r_[values[own], values[mirrored]], at), (side**2, cost.size + 1))
        if signed_side <= 1:
            F = F[:: side + 1]
        slack = F[:, 1:] @ z - F[:, [0]].toarray().ravel()
        square = signed_side > 1
        constraints.append(cp.reshape(slack, (side, side), "C") >> 0 if square else slack >= 0)
    return cp.Problem(cp.Minimize(cost @ z), constraints)


def read_cbf(path: Path) -> cp.Problem:
    """The Conic Benchmark Format, with linear, second-order and exponential cones."""
    text = re.sub(r"(?m)^#.*\n", "", path.read_text())
    blocks = [block.strip().splitlines() for block in re.split(r"\n\s*\n", text) if block.strip()]
    sections = {name.strip(): [line.split() for line in lines] for name, *lines in blocks}
    known = {"VER", "OBJSENSE", "VAR", "CON", "OBJACOORD", "OBJBCOORD", "ACOORD", "BCOORD"}
    if unknown := sections.keys() - known:
        raise ValueError(f"{path} has sections that this reader does not know: {sorted(unknown)}.")

    def coordinates(name: str, *shape: int) -> sp.coo_array:
        table = np.array(sections.get(name, [0])[1:], float).reshape(-1, len(shape) + 1).T
        return sp.coo_array((table[-1], tuple(table[:-1].astype(int))), shape)

    (columns, _), *variable_cones = sections["VAR"]
    (rows, _), *row_cones = sections["CON"]
    n, m = int(columns), int(rows)
    A = sp.vstack([sp.eye_array(n), coordinates("ACOORD", m, n)], format="csr")
    b = np.r_[np.zeros(n), coordinates("BCOORD", m).toarray()]
    z = cp.Variable(n)
    offset = float(sections.get("OBJBCOORD", [[0]])[0][0])
    objective = coordinates("OBJACOORD", n).toarray() @ z + offset
    sense = cp.Minimize if sections["OBJSENSE"] == [["MIN"]] else cp.Maximize
    cones = _cbf_cones(variable_cones + row_cones, lambda rows: A[rows] @ z + b[rows])
    return cp.Problem(sense(objective), list(cones))


def _cbf_cones(
    cones: list[list[str]], slack: Callable[[np.ndarray], cp.Expression]
) -> Iterator[cp.Constraint]:
    kinds = np.repeat([kind for kind, _ in cones], [int(size) for _, size in cones])
    if unknown := set(kinds) - {"F", "L=", "L+", "L-", "EXP", "Q", "QR"}:
        raise ValueError(f"This reader does not know the cones {sorted(unknown)}.")
    for kind, constraint in (("L=", cp.Zero), ("L+", cp.NonNeg), ("L-", lambda s: s <= 0)):
        if (rows := np.flatnonzero(kinds == kind)).size:
            yield constraint(slack(rows))
    if (rows := np.flatnonzero(kinds == "EXP")).size:
        # The format's cone is s1 >= s2 exp(s3 / s2), the reverse of CVXPY's order.
        yield cp.ExpCone(slack(rows[2::3]), slack(rows[1::3]), slack(rows[::3]))
    stop = 0
    for kind, size in cones:
        rows = stop + np.arange(int(size))
        stop += int(size)
        if kind == "Q":
            yield cp.SOC(slack(rows[:1]), slack(rows[1:]))
        elif kind == "QR":
            yield cp.quad_over_lin(slack(rows[2:]), slack(rows[:1])[0]) <= 2 * slack(rows[1:2])


def _between(
    lower: np.ndarray, A: sp.csr_array, upper: np.ndarray, z: cp.Variable
) -> list[cp.Constraint]:
    equal = lower == upper
    above, below = ~equal & (lower > -INFINITE_BOUND), ~equal & (upper < INFINITE_BOUND)
    constraints = [A[equal] @ z == upper[equal]] if equal.any() else []
    constraints += [A[above] @ z >= lower[above]] if above.any() else []
    return constraints + ([A[below] @ z <= upper[below]] if below.any() else [])


READERS = {".mat": read_matlab, ".mps": read_mps, ".dat-s": read_sdpa, ".cbf": read_cbf}
