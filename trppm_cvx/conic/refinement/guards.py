"""Checks that a frame can be believed.

The optimality conditions are measured in units that come from the candidate itself. A wild
candidate could pass because its own units, or its own rounding, hide the objective.
"""

import numpy as np

from trppm_cvx.conic.cones.base import EPS
from trppm_cvx.conic.program import Array
from trppm_cvx.conic.refinement.conditions import FORCE_ROUNDINGS, GOOD, TOLERANCE, Conditions
from trppm_cvx.conic.scaling.form import Form
from trppm_cvx.conic.scaling.frame import Frame, blank_columns
from trppm_cvx.conic.scaling.lineage import Lineage
from trppm_cvx.conic.state import Candidate, norm

# Below this pull the measures underflow.
LEAST_PULL = 1e-150
# Duals may exceed the forces that they answer by this factor, before their rounding hides those.
MOST_CANCELLATION = 1e11
# A cost in the objective is met if the forces on its column balance to this share.
MOST_UNMET_COST = 1e-3


def credible(form: Form, lineage: Lineage, at: Candidate, frame: Frame, now: Conditions) -> bool:
    """Whether every cost in the objective is in sight, or too small to matter in any frame."""
    costly = form.costly
    if now.pull < LEAST_PULL or not costly.size:
        return now.pull >= LEAST_PULL
    terms, pull = now.terms[costly], at.mu * norm(at.u)
    drive = ((form.abs_q + form.abs_P @ np.abs(at.w)) * frame.column).max() + pull * frame.column[0]
    if terms.max() * frame.energy > MOST_CANCELLATION * drive:
        return False
    unmet = costly[np.abs(now.judged[costly]) > MOST_UNMET_COST * terms]
    if not unmet.size:
        return True
    # Weigh these by units that owe nothing to the candidate's auxiliary columns.
    column = np.maximum(frame.column, blank_columns(form, lineage, at.w[: form.n], frame.length))
    work = np.abs(now.judged[unmet]) * frame.energy * (column / frame.column)[unmet]
    rounding = FORCE_ROUNDINGS * EPS * now.terms[: form.n].max() * frame.energy
    return bool(work.max() <= GOOD * pull * frame.column[0] + rounding)


def at_rest(x: Array, frame: Frame, now: Conditions) -> bool:
    """Whether a step of exactly zero needs no finer frame: no force on x is left unbalanced."""
    n = x.size
    balanced = (np.abs(now.imbalance[:n]) <= FORCE_ROUNDINGS * EPS * now.terms[:n]).all()
    return bool(balanced and not 0 < EPS * norm(x) < TOLERANCE * frame.length)
