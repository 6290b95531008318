"""The Newton system of `system.py` by MINRES, for semidefinite blocks too large to store.

A block of side k would fill k^4 / 4 entries, while a product with it costs two of k by k
matrices. An inexact solve only slows Newton's method: the verdict does not depend on it.
"""

from functools import partial

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, minres

from trppm_cvx.conic.cones.base import FREE_COLUMN_SHIFT
from trppm_cvx.conic.floats import Array, norm
from trppm_cvx.conic.linalg.system import Factors, Linearisation, Pattern
from trppm_cvx.conic.presolve import Presolved
from trppm_cvx.conic.tolerances import MINRES_RTOL

MOST_PRODUCTS = 1000


class MatrixFree:
    """Stands in for `System`."""

    def __init__(self, program: Presolved) -> None:
        self._pattern = Pattern.of(program)

    def factor(self, program: Presolved, now: Linearisation, shift: Array) -> Factors:
        """The system with `shift` added to the diagonal of P."""
        pattern, scaling, jacobians = self._pattern, now.scaling, now.jacobians
        columns, primal, size = program.q.size, pattern.primal, pattern.primal + pattern.equations
        g, diagonal, pivots = (
            np.concatenate([getattr(jacobian, part) for jacobian in jacobians])
            for part in ("entries", "diagonal", "pivots")
        )
        G = sp.csr_array((g, (pattern.equation, pattern.row)))
        at = pattern.pivot_equation, pattern.pivot
        free = sp.csr_array((pivots, at), shape=(pattern.equations, primal))
        primal_diagonal = np.r_[shift, np.full(primal - columns, FREE_COLUMN_SHIFT)]

        turned = partial(now.turned, program)

        def product(vector: Array) -> Array:
            dw, xi = vector[:columns] * scaling.column, vector[primal:]
            dual = turned(G.T @ xi, back=True)
            top = primal_diagonal * vector[:primal] + free.T @ xi
            gradient = program.P @ dw / scaling.objective + program.At @ (dual / scaling.row)
            top[:columns] += gradient * scaling.column
            moves = G @ turned(program.A @ dw / scaling.row, back=False)
            return np.concatenate([top, moves + free @ vector[:primal] - diagonal * xi])

        matrix = LinearOperator((size, size), product, dtype=float)

        def factors(dual_rhs: Array, primal_rhs: Array | None = None) -> tuple[Array, Array]:
            right = np.zeros(size)
            right[: dual_rhs.size] = dual_rhs
            if primal_rhs is not None:
                right[primal:] = G @ turned(primal_rhs, back=False)
            scale = norm(right) or 1.0
            answer, _ = minres(matrix, right / scale, rtol=MINRES_RTOL, maxiter=MOST_PRODUCTS)
            answer = scale * answer
            return answer[:columns], turned(G.T @ answer[primal:], back=True)

        return factors
