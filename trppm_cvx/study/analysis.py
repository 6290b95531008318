"""What the paper's rules would find on a problem, as `trppm analyze` prints it."""

import math
from typing import Any

from trppm_cvx.methods.rules import NEIGHBOURHOOD
from trppm_cvx.model import Objective, Point, oracle_of
from trppm_cvx.model.objective import about
from trppm_cvx.operators.claim import ORDER_TOLERANCE
from trppm_cvx.operators.growth import KINDS, RULES_RADIUS, Bracket, Growth, in_words
from trppm_cvx.operators.growth.bracket import NEAR
from trppm_cvx.operators.min_displacement import lam_for_displacement
from trppm_cvx.runtime.progress import task
from trppm_cvx.study.tables.display import NEGATED


def analyse(f: Objective, x0: Point, *, proven: bool = False) -> tuple[dict[str, Any], str]:
    """Measure f as the rules do when they are given nothing, for an eps of a tenth of d0.

    It gives the numbers and their kinds, with None for one that is not finite, and then as text.
    """
    oracle = oracle_of(f)
    with task("Measuring"):
        growth = Growth(oracle, x0)
        if growth.has_arrived:
            raise ValueError(
                "The start is already a minimiser, so a run has nowhere to go. Give another one "
                "with --x0, or define x0 in the file."
            )
        d0, eps = growth.d0, NEIGHBOURHOOD * growth.d0
        bracket = Bracket(growth, 1, RULES_RADIUS * eps, to_zero=True)
        bracket.narrow(searches=True, encloses=proven)
        sharp, order = bracket.constant(), bracket.order(NEAR * d0)
        lam, m_f, _ = lam_for_displacement(oracle, x0, eps, proven=proven)
        f_inf = oracle.f_inf

    fields: dict[str, Any] = {
        "f_inf": f_inf,
        "d0": d0,
        "order": order,
        "alpha": sharp.alpha,
        "alpha_kind": sharp.kind,
        "eps": eps,
        "lam": lam,
        "m_f": m_f.value,
        "m_f_kind": m_f.kind,
    }
    fields = {k: v if isinstance(v, str) or math.isfinite(v) else None for k, v in fields.items()}

    growth_order = f"{order:.2g}" if math.isfinite(order) else "too flat to tell"
    displacement = f"m_f = {m_f.value:.4g} ({KINDS[m_f.kind]})"
    which = "the nearest" if growth.minimisers.is_nearest else "a"
    rows = {
        "minimum": f"f_inf = {f_inf:.10g}",
        "distance": f"d0 = {d0:.6g}, from the start to {which} minimiser",
        "order of growth": f"{growth_order}, near the minimisers",
        "sharpness": in_words(sharp),
        "displacement": f"{displacement}, at eps = {eps:.3g} and lam = {lam:.3g}",
    }
    lines = [f"{name:<17}{text}" for name, text in rows.items()]
    if order > 1 + ORDER_TOLERANCE:
        lines.append("The order is above 1, so no alpha holds right down to the minimisers.")
    if about(f).is_negated:
        lines.append(NEGATED)
    return fields, "\n".join(lines)
