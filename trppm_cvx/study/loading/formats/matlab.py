"""A MATLAB file that holds a quadratic program, in the layout of the Maros-Meszaros set."""

import io
import math
from collections import Counter
from pathlib import Path
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from trppm_cvx.errors import ModelError
from trppm_cvx.study.loading.formats import limits
from trppm_cvx.study.loading.formats.contents import read_bytes
from trppm_cvx.study.loading.formats.lines import warn
from trppm_cvx.study.loading.formats.matlab_layout import check_layout
from trppm_cvx.study.loading.formats.quadratic import quadratic_program

REQUIRED = ("P", "q", "l", "A", "u")
OPTIONAL = {"r": np.zeros((1, 1)), "lb": np.zeros((0, 0)), "ub": np.zeros((0, 0))}
NAMES = (*REQUIRED, *OPTIONAL)
# The Maros-Meszaros files also hold the sizes of A.
SIZES = (("m", (1, 1)), ("n", (1, 1)))
# What MATLAB's solvers and others call the further parts of a model, in lower case.
OTHER_PARTS = {"aeq", "beq", "aineq", "bineq", "b", "g", "h", "lb", "ub", "xl", "xu", "lo", "hi"}
OTHER_PARTS |= {"intcon", "vtype", "sense", "modelsense"}
LAYOUT = (
    "A .mat problem has P, q, l, A, u and optionally r, lb and ub, to minimise x'Px/2 + q'x + r "
    "with l <= Ax <= u and lb <= x <= ub."
)
NUMERIC = ("sparse", "double", "single", "logical", "int", "uint")


def read_matlab(path: Path) -> cp.Problem:
    """Minimise z'Pz / 2 + q'z + r with l <= Az <= u and lb <= z <= ub."""
    data = read_bytes(path)
    try:
        check_layout(path, data)
        arrays, unread = _arrays(path, data)
    except ModelError:
        raise
    except Exception as error:  # SciPy raises errors of many types for a damaged file.
        raise ModelError(f"{path} is cut short or damaged ({error}). Fetch it again.") from None
    q, r, lower, upper, lb, ub = (_vector(path, k, arrays[k]) for k in (*"qrlu", "lb", "ub"))
    n, m = q.size, lower.size
    P, A = (sp.csr_array(arrays[name], dtype=float) for name in "PA")
    # MATLAB's empty matrix stands for no quadratic term, no constraints, or no bounds.
    P = P if all(P.shape) else sp.csr_array((n, n))
    A = A if all(A.shape) else sp.csr_array((0, n))
    lb, ub = lb if lb.size else np.full(n, -np.inf), ub if ub.size else np.full(n, np.inf)
    sizes = (P.shape, A.shape, upper.size, r.size, lb.size, ub.size)
    if not n or sizes != ((n, n), (m, n), m, 1, n, n):
        shapes = ", ".join(f"{name} is {arrays[name].shape}" for name in NAMES)
        raise ModelError(f"{path}: the sizes do not fit together: {shapes}. {LAYOUT}")
    finite = {"P": P.data, "A": A.data, "q": q, "r": r, "l": lower.clip(0), "u": upper.clip(max=0)}
    for name, values in (finite | {"lb": lb.clip(0), "ub": ub.clip(max=0)}).items():
        if not np.isfinite(values).all():
            raise ModelError(f"{path}: {name} holds NaN or a wrong infinity. Correct that entry.")
    if P.nnz and abs(P - P.T).max() > 1e-9 * abs(P).max():
        raise ModelError(f"{path}: P is not symmetric. Save the whole matrix, not one triangle.")
    if unread:
        warn(f"{path}: its model is read without {', '.join(unread)}. {LAYOUT} Save only those.")
    return quadratic_program(P, q, r[0], A, np.r_[lower, lb], np.r_[upper, ub])


def _arrays(path: Path, data: bytes) -> tuple[dict[str, Any], list[str]]:
    """The parts of the model, and the names of whatever else the file holds."""
    from scipy.io import loadmat, whosmat

    every = whosmat(io.BytesIO(data))
    counts = Counter(name for name, _, _ in every)
    if missing := [name for name in REQUIRED if name not in counts]:
        raise ModelError(f"{path} holds data and no model: it lacks {', '.join(missing)}. {LAYOUT}")
    if repeated := [name for name in NAMES if counts[name] > 1]:
        raise ModelError(f"{path} holds {', '.join(repeated)} more than once. Save it afresh.")
    unread = [
        name
        for name, shape, _ in every
        if name not in NAMES and all(shape) and (name, shape) not in SIZES
    ]
    if parts := [name for name in unread if name.lower() in OTHER_PARTS]:
        raise ModelError(
            f"{path} also holds {', '.join(parts)}, which would be left out of its model. {LAYOUT} "
            "Write the whole model in that form, and save only those."
        )
    listed = [entry for entry in every if entry[0] in NAMES]
    for name, shape, kind in listed:
        if not kind.startswith(NUMERIC) or len(shape) != 2:
            raise ModelError(f"{path}: {name} is not a matrix of numbers. {LAYOUT}")
        limits.check_count(path, max(shape), f"rows or columns of {name}")
    arrays = OPTIONAL | loadmat(io.BytesIO(data), variable_names=NAMES)
    for name in NAMES:
        if np.iscomplexobj(arrays[name]):
            raise ModelError(f"{path}: {name} is complex. Save real numbers.")
        if sp.issparse(arrays[name]):
            arrays[name].check_format()
            if (np.diff(arrays[name].indptr) < 0).any():
                raise ValueError(f"the columns of {name} are out of order")
    return arrays, unread


def _vector(path: Path, name: str, array: Any) -> np.ndarray:
    if math.prod(array.shape) > max(array.shape):
        raise ModelError(f"{path}: {name} has the shape {array.shape}, and is no vector. {LAYOUT}")
    return (array.toarray() if sp.issparse(array) else array).astype(float).ravel()
