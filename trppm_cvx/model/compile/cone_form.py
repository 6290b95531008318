"""CVXPY's compiled form, read into a ConeProgram. No other file depends on that form."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from trppm_cvx.conic import Array, ConeProgram, Cones
from trppm_cvx.errors import ModelError
from trppm_cvx.model.compile.parameter_map import Data, ParameterMap
from trppm_cvx.model.cvxpy_internals import unsupported_version
from trppm_cvx.runtime.progress import busy

# The attributes in which CVXPY counts the cones that the toolkit knows.
KNOWN_CONES = {"zero", "nonneg", "soc", "psd", "exp", "p3d"}
# Users write 1e300 or the largest float for no bound, and any arithmetic on it would overflow.
NO_BOUND = 1e200


@dataclass(frozen=True, eq=False)
class Inverse:
    """The way back from a solution of the cone data."""

    _rows: np.ndarray
    _chain: Any
    _inverse: Any
    _order: np.ndarray

    def duals(self, y: Array) -> dict[int, Any]:
        """The dual of each constraint by its id, as CVXPY's own solve would unpack it."""
        return self._unpacked(np.zeros(self._order.size), y).dual_vars

    def values(self, w: Array) -> dict[int, Any]:
        """Likewise, the value of each variable by its id."""
        return self._unpacked(w, 0.0).primal_vars

    def _unpacked(self, w: Array, y: Array | float) -> Any:
        all_rows = np.zeros(self._rows.size)
        all_rows[self._rows] = y
        info = {"status_val": 1, "solve_time": 0, "setup_time": 0, "iter": 0, "pobj": 0.0}
        answer = {"x": w[np.argsort(self._order)], "y": all_rows, "info": info}
        return self._chain.invert(answer, self._inverse)


class ConeForm(NamedTuple):
    """The cone data of a model, and the way back from them."""

    program: ConeProgram
    inverse: Inverse


class Compiler:
    """A model's cone data at the present values of its Parameters, if it has any.

    The entries of `point`, row by row, are the first columns.
    """

    def __init__(
        self, expression: cp.Expression, constraints: Sequence[Any], point: Sequence[cp.Variable]
    ) -> None:
        if expression.is_constant():
            # CVXPY compiles nothing for a problem without variables.
            expression = expression + 0 * cp.sum(point[0])
        # CVXPY compiles for SCS only what has a constraint. This one is dropped again below.
        constraints = list(constraints) or [cp.NonNeg(cp.Constant(1))]
        self._problem, self._point = cp.Problem(cp.Minimize(expression), constraints), point
        self._map: ParameterMap | None = None
        self._trimmed: tuple[Any, ...] = (None,)

    def is_dpp(self) -> bool:
        return bool(self._problem.is_dcp(dpp=True))

    def form(self) -> ConeForm:
        """A matrix that has not changed since the last call is the same object as then."""
        P, q, offset, A, b = self._map.data() if self._map else self._compile()
        dims = self._dims
        rows = _meaningful_rows(A, b, dims.zero, dims.nonneg)
        if not rows.all():
            A = self._rows_of(A, rows)
        if not all(np.isfinite(part).all() for part in (P.data, q, offset, A.data, b[rows])):
            raise ModelError(
                "The data of the model hold NaN or infinity, or overflow when they are multiplied. "
                "Give finite numbers: only a bound that excludes nothing may be infinite."
            )
        cones = Cones(
            zero=int(rows[: dims.zero].sum()),
            nonneg=int(rows[dims.zero : dims.zero + dims.nonneg].sum()),
            second_order=tuple(map(int, dims.soc)),
            semidefinite=tuple(map(int, dims.psd)),
            exponential=int(dims.exp),
            power=tuple(map(float, dims.p3d)),
        )
        program = ConeProgram(P, q, offset, A, b[rows], cones, sum(v.size for v in self._point))
        return ConeForm(program, Inverse(rows, *self._way_back))

    @busy("Compiling the model")
    def _compile(self) -> Data:
        """CVXPY's own data. Later ones come from a map, if that is seen to give the same."""
        found, chain, inverse = self._problem.get_problem_data(cp.SCS)
        compiled, b, width = found["param_prob"], found["b"], found["c"].size
        order = _column_order(self._point, compiled.var_id_to_col, width)
        self._dims, self._way_back = found["dims"], (chain, inverse, order)
        _check_cones(self._dims, b.size)
        P, A = _symmetric(found.get("P", (0, 0)), order), _widened(found["A"], b.size, order)
        q = np.append(found["c"], np.zeros(order.size - width))[order]
        data = Data(P, q, float(inverse[-1]["offset"]), A, b)
        if compiled.parameters:
            candidate = ParameterMap(compiled, b.size, order)
            if (mapped := candidate.data()).agrees_with(data):
                self._map, data = candidate, mapped
        return data

    def _rows_of(self, A: sp.csc_array, rows: np.ndarray) -> sp.csc_array:
        if self._trimmed[0] is not A or not np.array_equal(rows, self._trimmed[1]):
            self._trimmed = A, rows, A[rows]
        return self._trimmed[2]


def _symmetric(data: Any, order: np.ndarray) -> sp.csc_array:
    P = _widened(_widened(data, order.size, order).T, order.size, order)
    return sp.csc_array((P + P.T) / 2) if P.nnz else P


def _check_cones(dims: Any, rows: int) -> None:
    """Refuse data with a cone that would be left out, or that has rows beyond those counted."""
    for name, count in vars(dims).items():
        if name not in KNOWN_CONES and count:
            raise unsupported_version(f"compiles this model to a cone {name!r} that is new here")
    counted = dims.zero + dims.nonneg + sum(dims.soc) + 3 * (dims.exp + len(dims.p3d))
    counted += sum(side * (side + 1) // 2 for side in dims.psd)
    if counted != rows:
        raise unsupported_version(f"gives {rows} rows of data, but its known cones take {counted}")


def _column_order(point: Sequence[cp.Variable], starts: dict[int, int], width: int) -> np.ndarray:
    """CVXPY's columns with the point's first.

    A variable that CVXPY never met gets new columns, past the width of its data.
    """
    first = []
    for variable in point:
        start = starts.get(variable.id)
        if start is None:
            start, width = width, width + variable.size
        first.append(start + np.arange(variable.size).reshape(variable.shape, order="F").ravel())
    own = np.concatenate(first)
    return np.concatenate([own, np.delete(np.arange(width), own)])


def _widened(data: Any, rows: int, order: np.ndarray) -> sp.csc_array:
    matrix = sp.csc_array(data, dtype=float, copy=True)
    matrix.resize((rows, order.size))
    matrix.eliminate_zeros()
    return matrix[:, order]


def _meaningful_rows(A: sp.csc_array, b: np.ndarray, zero: int, nonneg: int) -> np.ndarray:
    """False for the linear rows that every point meets: 0 = 0, 0 <= 1 and a'w <= inf."""
    empty = np.bincount(A.indices, minlength=b.size) == 0
    idle = empty & (b == 0)
    idle[zero:] |= (empty & (b > 0) | (b >= NO_BOUND))[zero:]
    idle[zero + nonneg :] = False
    return ~idle
