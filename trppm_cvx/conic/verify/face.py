"""The optimal face as a cone program, whose domain is the set of minimisers.

With any optimal pair (w*, y*), the minimisers are the feasible w with Pw = Pw* and y*'(b - Aw) = 0.
So an inequality with a positive dual becomes an equality, and the slack of a curved cone with a
dual is confined to the face that this dual exposes: s = M a, for new columns a in a smaller cone.
"""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from trppm_cvx.conic.cones import Face
from trppm_cvx.conic.floats import Array, Mask
from trppm_cvx.conic.presolve import Presolved
from trppm_cvx.conic.program import ConeProgram
from trppm_cvx.conic.scaling.units import Scaling
from trppm_cvx.conic.subproblem import PrimalDual


def optimal_face(
    program: Presolved, optimum: PrimalDual, binding: Mask, scaling: Scaling
) -> tuple[ConeProgram, Array]:
    """The face, without an objective, and the minimiser as one of its points."""
    data, w, linear = program.data, optimum.w, program.linear
    A, b, P = sp.csr_array(data.A), data.b, sp.csr_array(data.P)
    s, y = (b - A @ w) / scaling.row, optimum.y * scaling.row / scaling.objective
    rows, fixed = np.arange(b.size), binding.copy()
    fixed[: data.cones.zero] = True
    faces: list[Face] = []
    for cones in program.curved:
        at = cones.rows
        faces.append(cones.face(s[at], y[at] * binding[at], scaling.row[at]))
        fixed[at] = faces[-1].confined

    # The columns a: first those of the rays, and then those of the semidefinite blocks.
    rays, spans = (
        sp.block_diag([sp.csr_array((linear.rows.stop, 0)), *parts], format="csr")
        for parts in ([face.rays for face in faces], [face.spans for face in faces])
    )
    M = sp.diags_array(scaling.row) @ sp.hstack([rays, spans], format="csr")
    a = sp.hstack([rays, spans]).T @ s
    both, start = sp.hstack([A, M], format="csr"), np.r_[w, a]
    # The curved rows are made to hold at the minimiser, so that dependent ones agree.
    b = np.where(fixed & (rows >= linear.rows.stop), both @ start, b)
    P = P[np.diff(P.indptr) > 0]
    P.resize(P.shape[0], start.size)
    inside = -sp.eye_array(a.size, start.size, k=w.size, format="csr")

    whole = data.cones.without(fixed)
    whole_A, whole_b = sp.csr_array(program.unrotated(both))[~fixed], program.unrotated(b)[~fixed]
    cut, count = whole.nonneg + sum(whole.second_order), rays.shape[1]
    blocks = [
        (both[fixed], b[fixed]),
        (P, P @ start),
        (inside[:count], np.zeros(count)),
        (whole_A[:cut], whole_b[:cut]),
        (inside[count:], np.zeros(a.size - count)),
        (whole_A[cut:], whole_b[cut:]),
    ]
    face_cones = replace(
        whole,
        zero=int(fixed.sum()) + P.shape[0],
        nonneg=count + whole.nonneg,
        semidefinite=(*(side for face in faces for side in face.sides), *whole.semidefinite),
    )
    matrices, sides = zip(*blocks, strict=True)
    stacked = sp.vstack(matrices, format="csc")
    face = ConeProgram.indicator(stacked, np.concatenate(sides), face_cones, program.n)
    face.A.eliminate_zeros()
    return face, start
