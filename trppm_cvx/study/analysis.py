"""What the paper's rules would find on a problem, as `trppm analyze` prints it."""

import math
from dataclasses import dataclass
from typing import Any

from trppm_cvx.methods.rules import NEIGHBOURHOOD
from trppm_cvx.model import Objective, Point, oracle_of
from trppm_cvx.model.objective import about
from trppm_cvx.operators import DisplacementBound
from trppm_cvx.operators.claim import ORDER_TOLERANCE
from trppm_cvx.operators.growth import (
    KINDS,
    RULES_RADIUS,
    Bracket,
    Growth,
    SharpnessBound,
    in_words,
)
from trppm_cvx.operators.growth.bracket import NEAR
from trppm_cvx.operators.min_displacement import lam_for_displacement
from trppm_cvx.runtime.progress import task
from trppm_cvx.study.tables.display import NEGATED


@dataclass(frozen=True)
class Analysis:
    """The constants of both rules, for a radius and an eps of a tenth of d0."""

    f_inf: float
    d0: float
    order: float
    sharp: SharpnessBound
    eps: float
    lam: float
    m_f: DisplacementBound
    is_negated: bool
    is_nearest: bool

    def fields(self) -> dict[str, Any]:
        """The numbers and their kinds, with None for a number that is not finite."""
        fields = {
            "f_inf": self.f_inf,
            "d0": self.d0,
            "order": self.order,
            "alpha": self.sharp.alpha,
            "alpha_kind": self.sharp.kind,
            "eps": self.eps,
            "lam": self.lam,
            "m_f": self.m_f.value,
            "m_f_kind": self.m_f.kind,
        }
        return {k: v if isinstance(v, str) or math.isfinite(v) else None for k, v in fields.items()}

    def __str__(self) -> str:
        order = f"{self.order:.2g}" if math.isfinite(self.order) else "too flat to tell"
        m_f = f"m_f = {self.m_f.value:.4g} ({KINDS[self.m_f.kind]})"
        which = "the nearest" if self.is_nearest else "a"
        rows = {
            "minimum": f"f_inf = {self.f_inf:.10g}",
            "distance": f"d0 = {self.d0:.6g}, from the start to {which} minimiser",
            "order of growth": f"{order}, near the minimisers",
            "sharpness": in_words(self.sharp),
            "displacement": f"{m_f}, at eps = {self.eps:.3g} and lam = {self.lam:.3g}",
        }
        lines = [f"{name:<17}{text}" for name, text in rows.items()]
        if self.order > 1 + ORDER_TOLERANCE:
            lines.append("The order is above 1, so no alpha holds right down to the minimisers.")
        return "\n".join([*lines, *[NEGATED] * self.is_negated])


def analyse(f: Objective, x0: Point, *, proven: bool = False) -> Analysis:
    """Measure f as the rules do when they are given nothing."""
    oracle = oracle_of(f)
    with task("Measuring"):
        growth = Growth(oracle, x0)
        if growth.has_arrived:
            raise ValueError(
                "The start is already a minimiser, so a run has nowhere to go. Give another one "
                "with --x0, or define x0 in the file."
            )
        eps = NEIGHBOURHOOD * growth.d0
        bracket = Bracket(growth, 1, RULES_RADIUS * eps, to_zero=True)
        bracket.narrow(searches=True, encloses=proven)
        sharp, order = bracket.constant(), bracket.order(NEAR * growth.d0)
        lam, m_f, _ = lam_for_displacement(oracle, x0, eps, proven=proven)
        facts = about(f).is_negated, growth.minimisers.is_nearest
        return Analysis(oracle.f_inf, growth.d0, order, sharp, eps, lam, m_f, *facts)
