"""The values of a model's Parameters at one moment."""

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from trppm_cvx.errors import ModelError
from trppm_cvx.model.check.convexity import stored_entries

Fingerprint: TypeAlias = tuple[bytes, ...]


class Assignment(NamedTuple):
    """Each Parameter's value, or None where it has none."""

    values: Sequence[Any]
    fingerprint: Fingerprint
    """A copy of the values that compares quickly, so that even a change in place is seen."""


def current_assignment(parameters: Sequence[cp.Parameter]) -> Assignment:
    """The values that the Parameters have now."""
    values = [p.value if p.sparse_idx is None else p.value_sparse for p in parameters]
    return Assignment(values, tuple(map(_as_bytes, values)))


def checked_values(parameters: Sequence[cp.Parameter], values: Sequence[Any]) -> list[Any]:
    """A copy of each value, which no later change in place can reach."""
    for parameter, value in zip(parameters, values, strict=True):
        if value is None:
            raise ModelError(
                f"The Parameter {parameter.name()} has no value. Set its .value before using f."
            )
        if np.isnan(stored_entries(value)).any():
            raise ModelError(f"The Parameter {parameter.name()} holds NaN. Give it finite numbers.")
    return list(map(_own_copy, parameters, values))


def _own_copy(parameter: cp.Parameter, value: Any) -> Any:
    # The type is the Parameter's, since CVXPY compiles real() and imag() only in a complex model.
    kind = complex if parameter.is_complex() or np.iscomplexobj(value) else float
    if not sp.issparse(value):
        return np.array(value, kind)
    # CVXPY's sparse constants are matrices.
    return value.astype(kind) if value.ndim == 2 else value.toarray().astype(kind)


def _as_bytes(value: Any) -> bytes:
    if value is None:
        return b""
    if sp.issparse(value):
        entries = sp.coo_array(value)
        return b"".join(part.tobytes() for part in (entries.data, *entries.coords))
    return np.asarray(value).tobytes()
