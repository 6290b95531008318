"""The model of the stochastic proximal point method: the loss on a random batch of rows."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NoReturn

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from trppm_cvx.arguments import check_whole
from trppm_cvx.conic import VALUE_RTOL
from trppm_cvx.errors import ModelError
from trppm_cvx.methods.family import spelt
from trppm_cvx.methods.state import State
from trppm_cvx.model import inside_cvxpy
from trppm_cvx.model.check.convexity import stored_entries
from trppm_cvx.model.evaluate.prepared import MOST_ENTRIES
from trppm_cvx.model.tree import Node, rebuild, with_args

# Two forms of a loss are compared at points of these sizes. One may lie outside its domain.
TRIAL_SIZES = (1.0, 1e-3)


def minibatches(loss: Callable[..., Any], *data: Any, size: int) -> Callable[[State], Any]:
    """A model for `ModelBased`: the loss on a batch of rows, which is drawn anew at each step.

    The rows are `state.rng.choice(n, size, replace=False)`, and the same for each array. Nothing is
    rescaled, so write the loss as a mean if it is to stand for f. A DPP loss is compiled once for a
    run, with Parameters in place of a batch of up to 50,000 entries. Any other is compiled at each
    step.

    Args:
        loss: A function from the batch of each array to a CVXPY expression in the variables of f.
        *data: Dense, sparse or pandas arrays with n rows each. Those of pandas count by position,
            and reach the loss as NumPy arrays.
        size: The number of rows in a batch.

    Returns:
        The model, which any number of runs may share.

    Raises:
        ValueError: The arrays differ in length or hold NaN, or the batch is larger than they are.

    >>> z, b = cp.Variable(), np.array([1.0, 2.0, 6.0])
    >>> def loss(b):
    ...     return cp.mean(cp.square(z - b))
    >>> method = tr.ModelBased(tr.BPM(0.25), tr.minibatches(loss, b, size=2))
    >>> float(tr.minimize(loss(b), 0, method, max_iter=4).x.round(9))
    1.0
    """
    if not callable(loss):
        raise TypeError(
            f"loss must be a function of a batch, not a {type(loss).__name__}. Write it as in "
            "lambda A, b: cp.sum_squares(A @ x - b)."
        )
    if not data:
        raise TypeError("minibatches needs data, as in minibatches(loss, A, b, size=8).")
    arrays = tuple(_rows(given, f"Array {k + 1} of the data") for k, given in enumerate(data))
    lengths = [array.shape[0] for array in arrays]
    if len(set(lengths)) > 1:
        raise ValueError(
            f"The arrays differ in length: they have {' and '.join(map(str, lengths))} rows. Give "
            "each one row for each example, and let the loss read any other data by itself."
        )
    if (size := check_whole("size", size, at_least=1)) > lengths[0]:
        raise ValueError(
            f"A batch of size={size} is larger than the data, which have {lengths[0]} rows. Take a "
            "smaller size, and check that the examples are the rows."
        )
    return Minibatches(loss, arrays, size)


@dataclass(frozen=True, eq=False)
class Minibatches:
    """It never changes. The Parameters that stand for a batch belong to each run."""

    loss: Callable[..., Any]
    data: tuple[Any, ...]
    size: int

    def __call__(self, state: State) -> Any:
        rows = state.rng.choice(self.data[0].shape[0], self.size, replace=False)
        batch = [array[rows] for array in self.data]
        # A state that was made by hand keeps nothing.
        kept = getattr(state, "_lasting", {})
        if self not in kept:
            kept[self] = self._with_parameters(batch)
        if kept[self] is None:
            return self.loss(*batch)
        expression, parameters = kept[self]
        _assign(parameters, batch)
        return expression

    def _with_parameters(self, batch: Sequence[Any]) -> tuple[cp.Expression, list[Any]] | None:
        """The loss of Parameters, if it is DPP and means what the loss of arrays does.

        A loss may use NumPy on its arguments, which then fails or, as with *, does something else.
        """
        if sum(math.prod(part.shape) for part in batch) > MOST_ENTRIES:
            return None
        of_arrays = self.loss(*batch)
        try:
            with inside_cvxpy():
                parameters = list(map(_parameter, self.data, batch))
                _assign(parameters, batch)
                expression = self.loss(*parameters)
                is_same = expression.is_dcp(dpp=True) and _agree(expression, of_arrays)
        except ModelError:
            return None
        return (expression, parameters) if is_same else None

    def __repr__(self) -> str:
        return f"minibatches({spelt(getattr(self.loss, 'func', self.loss))}, size={self.size})"


class _Batch(cp.Parameter):
    """A Parameter that has its array's length, and refuses what would read it as true."""

    has_zeros = False

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, key: Any) -> cp.Expression:
        part = super().__getitem__(key)
        # Python takes any expression for true, so a test of one entry could pass by chance.
        return self._refuse() if self.has_zeros and part.size == 1 else part

    def _refuse(self, *arguments: Any, **keywords: Any) -> NoReturn:
        raise TypeError("The loss needs the numbers of its batch.")

    __array__ = __bool__ = _refuse


def _rows(given: Any, name: str) -> Any:
    """The array, in a form whose rows can be picked. Whole numbers stay so, to serve as indices."""
    try:
        if sp.issparse(given):
            array = given.tocsr() if given.ndim == 2 else given.toarray()
        else:
            has_gaps = np.ma.is_masked(given)
            array = np.asarray(given.astype(float).filled(np.nan) if has_gaps else given)
            array = array.astype(float) if array.dtype.kind == "O" else array
        if array.dtype.kind not in "biufc" or not array.ndim:
            raise TypeError
    except (TypeError, ValueError):
        raise TypeError(
            f"{name} must hold numbers, in a row for each example, and this {type(given).__name__} "
            "does not. Encode or drop any text and missing values, and give the size as size=."
        ) from None
    if not np.isfinite(stored_entries(array)).all():
        raise ValueError(f"{name} holds NaN or infinity. Drop those rows, or fill them in.")
    return array


def _parameter(data: Any, part: Any) -> _Batch:
    """It has any sign that all the data have, since the loss may need that to be convex."""
    entries = stored_entries(data)
    if np.iscomplexobj(entries):
        attributes = {"complex": True}
    else:
        is_nonneg = bool((entries >= 0).all())
        attributes = {"nonneg": is_nonneg, "nonpos": not is_nonneg and bool((entries <= 0).all())}
    parameter = _Batch(part.shape, **attributes)
    parameter.has_zeros = int(np.count_nonzero(entries)) < math.prod(data.shape)
    return parameter


def _assign(parameters: Sequence[Any], batch: Sequence[Any]) -> None:
    for parameter, part in zip(parameters, batch, strict=True):
        # `value` would check the sign again.
        parameter.save_value(1.0 * (part.toarray() if sp.issparse(part) else part))


def _agree(one: cp.Expression, other: cp.Expression) -> bool:
    """Whether the two have the same values at some random points, without setting any variable."""
    random = np.random.default_rng(0)

    def values_at(size: float) -> list[Any]:
        def visit(node: Node, args: list[Node]) -> Node:
            if not isinstance(node, cp.Variable):
                return with_args(node, args)
            return cp.Constant(node.project(size * random.uniform(0.5, 1.0, node.shape)))

        return [np.asarray(each.value).item() for each in rebuild([one, other], visit)]

    first, second = np.transpose([values_at(size) for size in TRIAL_SIZES])
    are_close = np.allclose(first, second, rtol=1e3 * VALUE_RTOL, atol=0, equal_nan=True)
    return bool(are_close and np.isfinite(first).any())
