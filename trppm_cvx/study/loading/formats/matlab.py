"""A MATLAB file that holds a quadratic program, in the layout of the Maros-Meszaros set."""

import io
import math
import struct
import zlib
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from trppm_cvx.errors import ModelError
from trppm_cvx.study.loading.formats import limits
from trppm_cvx.study.loading.formats.contents import CHUNK, read_bytes
from trppm_cvx.study.loading.formats.lines import warn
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

HEADER_BYTES, TAG_BYTES = 128, 8
BYTE_ORDERS = {b"\0\1IM": "<", b"\1\0MI": ">"}
# The format's codes for the types of element, and for the classes of array.
COMPRESSED, PLAIN_TYPES = 15, {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
SPARSE, NUMERIC_CLASSES, COMPLEX_FLAG = 5, range(5, 16), 0x800


def read_matlab(path: Path) -> cp.Problem:
    """Minimise z'Pz / 2 + q'z + r with l <= Az <= u and lb <= z <= ub."""
    data = read_bytes(path)
    try:
        _check_layout(path, data)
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
    arrays = OPTIONAL | loadmat(io.BytesIO(data), variable_names=NAMES, spmatrix=False)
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


def _check_layout(path: Path, data: bytes) -> None:
    """Refuse arrays that are too large or damaged. SciPy unpacks any size, and may crash."""
    order = BYTE_ORDERS.get(data[HEADER_BYTES - 4 : HEADER_BYTES])
    if order is None:
        raise ModelError(f"{path} is not a MATLAB file of version 5 to 7. Save it with -v7.")
    total = 0
    for kind, body in _elements(memoryview(data)[HEADER_BYTES:], order):
        if kind == COMPRESSED:
            stream, rest, unpacked = zlib.decompressobj(), bytes(body), bytearray()
            while not stream.eof and (chunk := stream.decompress(rest, CHUNK)):
                unpacked += chunk
                limits.check_bytes(path, total + len(unpacked))
                rest = stream.unconsumed_tail
            body = memoryview(unpacked)[TAG_BYTES:]
        total += len(body)
        _check_array(body, order)


def _check_array(body: memoryview, order: str) -> None:
    (flags,) = struct.unpack_from(f"{order}I", body, TAG_BYTES)
    if (array_class := flags & 0xFF) in NUMERIC_CLASSES:
        # The flags, the shape and the name come first. A sparse array has two lists of indices.
        count = (6 if array_class == SPARSE else 4) + bool(flags & COMPLEX_FLAG)
        kinds = [kind for kind, _ in _elements(body, order)]
        if len(kinds) != count or not PLAIN_TYPES.issuperset(kinds):
            raise ValueError("an array has the wrong parts")


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """The type and the body of each element. A small element is packed into its own tag."""
    position = 0
    while position < len(data):
        kind, size = struct.unpack_from(f"{order}II", data, position)
        kind, size = (kind & 0xFFFF, 0) if kind >> 16 else (kind, size)
        position += TAG_BYTES
        if position + size > len(data):
            raise ValueError("it ends inside an array")
        yield kind, data[position : position + size]
        position += size if kind == COMPRESSED else size + -size % TAG_BYTES
