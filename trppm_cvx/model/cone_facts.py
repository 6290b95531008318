"""What the cone data tell of f without a solve."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from trppm_cvx.conic import Array, ConeProgram


@dataclass(frozen=True, eq=False)
class Box:
    """Bounds on single coordinates that hold throughout the domain."""

    lower: Array
    upper: Array


def enclosing_box(program: ConeProgram) -> Box | None:
    """The bounds from the rows that involve one coordinate and have a sign, if there are any."""
    cones, A, b = program.cones, program.A, program.b
    signed = np.zeros(b.size, dtype=bool)
    signed[: cones.zero + cones.nonneg] = True
    triples = [False, True, True] * cones.exponential + [True, True, False] * len(cones.power)
    signed[b.size - len(triples) :] = triples
    signed &= np.bincount(A.indices, minlength=b.size) == 1

    own = A.indptr[program.n]
    chosen = signed[A.indices[:own]]
    if not chosen.any():
        return None
    columns = np.repeat(np.arange(program.n), np.diff(A.indptr[: program.n + 1]))[chosen]
    rows, slopes = A.indices[:own][chosen], A.data[:own][chosen]
    bounds = b[rows] / slopes + 0.0
    box = Box(np.full(program.n, -np.inf), np.full(program.n, np.inf))
    below, above = (slopes < 0) | (rows < cones.zero), (slopes > 0) | (rows < cones.zero)
    np.maximum.at(box.lower, columns[below], bounds[below])
    np.minimum.at(box.upper, columns[above], bounds[above])
    return box


def size_of_terms(program: ConeProgram, reach: float) -> float:
    """Roughly how large the terms that add up to f are, where no coordinate exceeds `reach`."""
    n, A = program.n, sp.csc_array(abs(program.A))
    defining = np.unique(A[:, n:].indices)
    arguments = (A[:, :n] @ np.full(n, reach) + np.abs(program.b))[defining]
    sizes = np.full(program.q.size, arguments.max(initial=reach))
    sizes[:n] = reach
    return float(abs(program.offset) + np.abs(program.q) @ sizes + sizes @ (abs(program.P) @ sizes))
