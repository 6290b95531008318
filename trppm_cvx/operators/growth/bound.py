"""The constant of gap >= alpha d^q, and how well it is known."""

import math
from dataclasses import dataclass, field
from typing import Literal

Kind = Literal["exact", "lower_bound", "estimate"]
KINDS = {"exact": "exact", "lower_bound": "a proven lower bound", "estimate": "an estimate"}


@dataclass(frozen=True)
class SharpnessBound:
    """How fast f grows: gap >= alpha d^q, at a distance d >= eps from the minimisers.

    `sharpness` makes it, and `float()` of it is `alpha`. For q > 1 it holds only up to d = d0.

    Attributes:
        alpha: The constant.
        q: The order for which it was measured.
        eps: The distance from which it holds. It is at most the one that was asked for.
        upper: No larger constant holds at those distances.
        kind: "exact" if the two agree to 1e-6; "lower_bound" if `alpha` is proven all the same; or
            "estimate", where `alpha` is `upper` and may be too high.
        order: The order of growth seen near the minimisers: about 1 for |x|, and 2 for x^2. It
            is NaN if rounding hides it, or if the time ran out.

    >>> bound = tr.sharpness(cp.square(cp.Variable()), 3, q=2)
    >>> round(bound.alpha, 9), bound.kind, bound.order
    (1.0, 'exact', 2.0)
    """

    alpha: float
    q: float
    eps: float
    upper: float
    kind: Kind
    order: float
    _is_cut_short: bool = field(default=False, repr=False, compare=False)

    def __float__(self) -> float:
        return self.alpha


def in_words(bound: SharpnessBound) -> str:
    """The constant, its kind, and where it holds."""
    is_bracketed = bound.kind == "lower_bound" and bound.upper < math.inf
    above = f"; at most {bound.upper:.4g}" if is_bracketed else ""
    cut = "; time_limit cut the measuring short" if bound._is_cut_short else ""
    where = f"from the distance {bound.eps:.3g} on" if bound.eps else "at every distance"
    return f"alpha = {bound.alpha:.4g} ({KINDS[bound.kind]}{above}{cut}), {where}"
