"""The Newton system of `system.py` by MINRES, for semidefinite blocks too large to store.

A block of side k would fill k^4 / 4 entries, while a product with it costs two of k by k
matrices. An inexact solve only slows Newton's method: the verdict does not depend on it.
"""

from collections.abc import Sequence

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, minres

from trppm_cvx.conic.algebra.system import FREE_COLUMN_RIDGE, Factors, Pattern
from trppm_cvx.conic.cones import Response
from trppm_cvx.conic.program import Array
from trppm_cvx.conic.scaling.form import Form
from trppm_cvx.conic.scaling.frame import Frame
from trppm_cvx.conic.state import norm

# Each Newton iteration then gains about this factor, in at most so many products.
SOLVE_TOLERANCE = 1e-9
MOST_PRODUCTS = 1000


class MatrixFree:
    """Stands in for `System`."""

    def __init__(self, form: Form) -> None:
        self._form, self._pattern = form, Pattern.of(form)

    def factor(
        self, frame: Frame, responses: Sequence[Response], ridge: Array, pivoting: bool
    ) -> Factors:
        """The system with `ridge` added to the diagonal of P."""
        form, pattern = self._form, self._pattern
        columns, primal, size = form.q.size, pattern.primal, pattern.primal + pattern.equations
        g, softness, pivots = (
            np.concatenate([getattr(response, part) for response in responses])
            for part in ("entries", "softness", "pivots")
        )
        G = sp.csr_array((g, (pattern.equation, pattern.row)))
        free = sp.csr_array(
            (pivots, (pattern.pivot_equation, pattern.pivot)), shape=(pattern.equations, primal)
        )
        diagonal = np.r_[ridge, np.full(primal - columns, FREE_COLUMN_RIDGE)]

        def turned(rows: Array, back: bool) -> Array:
            for block, response in zip(form.blocks, responses, strict=True):
                if response.turn:
                    rows[block.rows] = response.turn(rows[block.rows], back)
            return rows

        def product(vector: Array) -> Array:
            dw, xi = vector[:columns] * frame.column, vector[primal:]
            dual = turned(G.T @ xi, back=True)
            top = diagonal * vector[:primal] + free.T @ xi
            top[:columns] += (
                form.P @ dw / frame.energy + form.At @ (dual / frame.row)
            ) * frame.column
            moves = G @ turned(form.A @ dw / frame.row, back=False)
            return np.concatenate([top, moves + free @ vector[:primal] - softness * xi])

        matrix = LinearOperator((size, size), product, dtype=float)

        def factors(force: Array, gap: Array | None = None) -> tuple[Array, Array]:
            right = np.zeros(size)
            right[: force.size] = force
            if gap is not None:
                right[primal:] = G @ turned(gap.copy(), back=False)
            scale = norm(right) or 1.0
            answer = (
                scale
                * minres(matrix, right / scale, rtol=SOLVE_TOLERANCE, maxiter=MOST_PRODUCTS)[0]
            )
            return answer[:columns], turned(G.T @ answer[primal:], back=True)

        return factors
