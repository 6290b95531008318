"""The norm of the ball and of the quadratic term."""

from trppm_cvx.model.norms.base import Norm, NormChoice
from trppm_cvx.model.norms.reading import (
    EUCLIDEAN,
    MATRIX_NORMS,
    check_euclidean,
    known_norm,
    read_norm,
)

__all__ = [
    "EUCLIDEAN",
    "MATRIX_NORMS",
    "Norm",
    "NormChoice",
    "check_euclidean",
    "known_norm",
    "read_norm",
]
