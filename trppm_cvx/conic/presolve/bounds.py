"""The simple bounds of a program, which a returned point meets exactly."""

from dataclasses import dataclass

import numpy as np

from trppm_cvx.conic.floats import Array
from trppm_cvx.conic.program import ConeProgram


@dataclass(frozen=True, eq=False)
class Box:
    """Bounds on single coordinates that hold throughout the domain."""

    lower: Array
    upper: Array

    def clip(self, z: Array) -> Array:
        """The box holds the whole domain, so clipping can only bring a point nearer to it."""
        return np.minimum(np.maximum(z, self.lower), self.upper)


def enclosing_box(program: ConeProgram) -> Box:
    """The bounds from the rows that involve one coordinate and have a sign."""
    cones, A, b = program.cones, program.A, program.b
    signed = np.zeros(b.size, dtype=bool)
    signed[: cones.zero + cones.nonneg] = True
    triples = [False, True, True] * cones.exponential + [True, True, False] * len(cones.power)
    signed[b.size - len(triples) :] = triples
    signed &= np.bincount(A.indices, minlength=b.size) == 1

    own = A.indptr[program.n]
    chosen = signed[A.indices[:own]]
    columns = np.repeat(np.arange(program.n), np.diff(A.indptr[: program.n + 1]))[chosen]
    rows, slopes = A.indices[:own][chosen], A.data[:own][chosen]
    bounds = b[rows] / slopes + 0.0
    box = Box(np.full(program.n, -np.inf), np.full(program.n, np.inf))
    below, above = (slopes < 0) | (rows < cones.zero), (slopes > 0) | (rows < cones.zero)
    np.maximum.at(box.lower, columns[below], bounds[below])
    np.minimum.at(box.upper, columns[above], bounds[above])
    return box
