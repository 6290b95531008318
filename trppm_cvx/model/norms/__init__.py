"""The norm of the ball and of the quadratic term, as users name it."""

import math
import numbers
from functools import lru_cache

from trppm_cvx.model.norms.function import FunctionName, FunctionNorm
from trppm_cvx.model.norms.kinds import Euclidean, Norm, NormChoice, PNorm, SchattenNorm
from trppm_cvx.spelling import suggestion

# Each is a p-norm of the singular values.
MATRIX_NORMS = {"spectral": math.inf, "nuclear": 1.0}


def read_norm(given: object) -> Norm:
    """The norm that a user names. A function is compiled anew each time that it is read."""
    if isinstance(given, Norm):
        return given
    if isinstance(given, FunctionName):
        return given.norm
    if callable(given):
        name = getattr(getattr(given, "func", given), "__name__", type(given).__name__)
        return FunctionNorm(f"function {name}" if known_norm(name) else name, given)
    if isinstance(given, str):
        if norm := known_norm(given.strip().lower()):
            return norm
        raise ValueError(
            f'norm must be a number p >= 1, math.inf, "spectral", "nuclear" or a function, not '
            f"{given!r}.{suggestion(given, MATRIX_NORMS)}"
        )
    if not isinstance(given, numbers.Real) or isinstance(given, bool):
        raise TypeError(
            f'norm must be a number p >= 1, "spectral", "nuclear" or a function, not '
            f"{type(given).__name__}. For an ellipsoid, write lambda v: cp.norm(M @ v)."
        )
    if norm := known_norm(repr(float(given))):
        return norm
    raise ValueError(f"norm must be at least 1, not {given}: a smaller p gives no norm.")


def known_norm(name: str) -> Norm | None:
    """The norm of a step. It is None if only the name of its function is left, as in a file."""
    return name.norm if isinstance(name, FunctionName) else _named(name)


@lru_cache(maxsize=64)
def _named(name: str) -> Norm | None:
    if name in MATRIX_NORMS:
        return SchattenNorm(name, name, MATRIX_NORMS[name])
    try:
        p = float(name)
    except ValueError:
        return None
    given = int(p) if p.is_integer() else p
    kind = Euclidean if p == 2 else PNorm
    return kind(str(given), given, p) if p >= 1 else None


EUCLIDEAN = read_norm(2)


def check_euclidean(what: str, norm: NormChoice) -> None:
    """Raise for a rule or a scheme whose proof needs an inner product, in any other norm."""
    if not (read := read_norm(norm)).has_inner_product:
        raise ValueError(
            f"{what} needs the Euclidean norm, since its proof needs an inner product, but the "
            f"norm is {read.name}. Use norm=2, or numbers and CriticalLambda, which hold in any "
            "norm."
        )
