"""The convex sets around a minimiser, as cone programs, and the half-spaces that hold them.

Each program is written for the move from the minimiser, so that a thin set keeps its digits.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp
from scipy.linalg import eigh

from trppm_cvx.conic import ACCURATE, Array, ConeProgram, Cones, Solution, Solver, Stepper
from trppm_cvx.conic.floats import ROUNDING, Mask
from trppm_cvx.conic.linalg.exact import exact_affine
from trppm_cvx.errors import InfeasibleError, SolverError
from trppm_cvx.operators.growth.flat import MOST_DENSE_ENTRIES
from trppm_cvx.runtime.workspace import Workspace

# A point this many sizes away projects onto the set with nearly its own direction as the normal,
# and its rounding is still far below what an exact constant needs.
FAR = 1e3
# From that far, this accuracy places a plane to 1e-7 of the set's size.
ACCURACY = 1e-10


@dataclass(frozen=True, eq=False)
class Support:
    """A point of a set, and the half-space normal @ z <= offset that holds the set."""

    point: Array
    normal: Array
    offset: float


class ConvexSet:
    """The domain of a program without an objective. It serves one thread."""

    def __init__(self, program: ConeProgram, solver: Solver, work: Workspace) -> None:
        self._stepper, self._work = Stepper(program, solver), work

    def project(self, x: Array) -> Solution | None:
        """The projection of x, if it can be verified."""
        found = try_step(self._work, self._stepper, x, 1.0, ACCURACY)
        return found if found and found.error <= ACCURATE else None

    def support(self, direction: Array, size: float, anchor: Array | float = 0.0) -> Support | None:
        """The end of the set in about this direction, if it extends about `size` from `anchor`."""
        found = self.project(anchor + FAR * size * direction)
        if found is None:
            return None
        normal = found.subgradient / found.length if found.length else direction
        # The error of the point moves the plane, and turns it by as much across the set.
        error = 3 * (found.error + ROUNDING) * FAR * size if found.length else math.inf
        return Support(found.point, normal, float(normal @ found.point) + error)


def try_step(
    work: Workspace, stepper: Stepper, x: Array, lam: float, accuracy: float | None = None
) -> Solution | None:
    """The prox at lam, or None if the solvers fail. A level that lacks it is left out."""
    work.meter.count()
    try:
        return stepper.step(x, math.inf, lam, accuracy)
    except (SolverError, InfeasibleError):
        return None


def is_polyhedral(program: ConeProgram) -> bool:
    """Whether f is a maximum of affine functions on a polyhedron."""
    is_linear = program.cones.zero + program.cones.nonneg == program.b.size
    return is_linear and not program.P.count_nonzero()


def sublevel_set(program: ConeProgram, w: Array, height: float) -> ConeProgram | None:
    """The moves from the optimal columns w that raise f by at most `height`.

    With P = R'R and g = P w + q, they have g'dw / height + s <= 1 and |R dw|^2 <= 2 height s. It is
    None if P is too large to factorise.
    """
    root, slack = _square_root(sp.csr_array(program.P)), slack_at(program, w)
    if root is None:
        return None
    A, cones, slope = sp.csr_array(program.A), program.cones, (program.P @ w + program.q) / height
    cut, n = cones.zero + cones.nonneg, program.n
    cones = replace(cones, nonneg=cones.nonneg + 1)
    if not root.shape[0]:
        rows = sp.vstack([A[:cut], sp.csr_array(slope[None]), A[cut:]])
        return ConeProgram.indicator(rows, np.r_[slack[:cut], 1.0, slack[cut:]], cones, n)
    # The rotated cone is (s + 1, s - 1, sqrt(2 / height) R dw), in the rows b - A dw.
    blocks = [
        [A[:cut], None],
        [sp.csr_array(slope[None]), sp.csr_array([[1.0]])],
        [None, sp.csr_array([[-1.0], [-1.0]])],
        [-math.sqrt(2 / height) * root, None],
        [A[cut:], None],
    ]
    b = np.r_[slack[:cut], 1.0, 1.0, -1.0, np.zeros(root.shape[0]), slack[cut:]]
    cones = replace(cones, second_order=(root.shape[0] + 2, *cones.second_order))
    return ConeProgram.indicator(sp.block_array(blocks), b, cones, n)


def tangent_set(program: ConeProgram, is_tight: Mask, height: float) -> ConeProgram:
    """The moves v with f'(x*; v) <= height, for a polyhedral f. Fewer rows give a larger set."""
    tight = sp.csr_array(program.A)[is_tight]
    rows = sp.vstack([tight, sp.csr_array(program.q[None] / height)])
    cones = Cones(zero=program.cones.zero, nonneg=rows.shape[0] - program.cones.zero)
    return ConeProgram.indicator(rows, np.r_[np.zeros(tight.shape[0]), 1.0], cones, program.n)


def slack_at(program: ConeProgram, w: Array) -> Array:
    """b - A w, with zero where it is only the rounding of that row's own terms."""
    slack, cones = -exact_affine(program.A.tocoo(), w, -program.b), program.cones
    slack[np.abs(slack) <= ROUNDING * (abs(program.A) @ np.abs(w) + np.abs(program.b))] = 0.0
    slack[: cones.zero] = 0.0
    linear = slack[: cones.zero + cones.nonneg]
    np.maximum(linear, 0.0, out=linear)
    return slack


def _square_root(P: sp.csr_array) -> sp.csr_array | None:
    """R with R'R = P, or None if it is too large."""
    scale = np.sqrt(np.maximum(P.diagonal(), 0.0))
    off_diagonal = abs(P - sp.diags_array(P.diagonal())).sum(axis=0) > 0
    coupled = np.flatnonzero(off_diagonal & (scale > 0))
    alone = np.flatnonzero(~off_diagonal & (scale > 0))
    if coupled.size**2 > MOST_DENSE_ENTRIES:
        return None
    weights = sp.diags_array(scale, format="csr")
    if not coupled.size:
        return weights[alone]
    block = P[coupled][:, coupled].toarray() / np.outer(scale[coupled], scale[coupled])
    values, vectors = eigh(block)
    # Leaving out the eigenvalues that are rounding only makes the sublevel set larger.
    kept = values > ROUNDING * coupled.size * values[-1]
    block_root = sp.csr_array((vectors[:, kept] * np.sqrt(values[kept])).T)
    return sp.vstack([weights[alone], block_root @ weights[coupled]], format="csr")
