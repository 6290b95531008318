"""Why a model has no minimum, in its user's own terms."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import cvxpy as cp
import numpy as np

from trppm_cvx.conic import Stepper
from trppm_cvx.errors import InfeasibleError, UnboundedError
from trppm_cvx.model.compile.cone_form import Compiler
from trppm_cvx.model.evaluate.prepared import Prepared
from trppm_cvx.model.formula_text import describe
from trppm_cvx.model.guard import inside_cvxpy
from trppm_cvx.model.space import Space
from trppm_cvx.runtime.progress import task

EMPTY_DOMAIN = (
    "The domain of f is empty: no point meets the constraints, the variables' attributes and the "
    "atoms' own domains together."
)
# Each constraint is left out once to see whether the conflict needs it, up to this many.
MOST_TRIALS = 50
SHOWN_CONSTRAINTS, SHOWN_ENTRIES = 10, 12

Conflict = tuple[cp.Constraint, ...]


def empty_domain(find: Callable[[], Conflict]) -> InfeasibleError:
    """The error, which finds its conflict only once that is asked for or shown."""

    def explain() -> tuple[Conflict, str]:
        if not (conflict := find()):
            return (), "No constraint is at fault, so check the attributes and the atoms."
        lines = [describe(constraint) for constraint in conflict[:SHOWN_CONSTRAINTS]]
        lines += [f"and {len(conflict) - len(lines)} more"] * (len(conflict) > len(lines))
        cure = "one of these, which cannot hold together" if conflict[1:] else "this constraint"
        return conflict, "\n    ".join([f"Remove or loosen {cure}:", *lines])

    return InfeasibleError(EMPTY_DOMAIN)._explained_by(explain)


def find_conflict(
    prepared: Prepared, values: Sequence[Any], users: Callable[[], Sequence[cp.Constraint]]
) -> Conflict:
    """Some of the user's constraints that conflict, by Chinneck's deletion filter.

    A certificate gives no weight to most constraints, and those need no trial of their own.
    """
    model, own = prepared.model, users()
    owner = {c.id: key for key, split in model.splits.items() for c in split.constraints}
    candidates, everything = {c.id for c in own}, [*prepared.restrictions, *model.links]

    def weighted(chosen: set[int]) -> set[int] | None:
        """Those that a certificate against the chosen ones needs, or None if there is none."""
        left_out = candidates - chosen
        kept = [c for c in everything if owner.get(c.id, c.id) not in left_out]
        with inside_cvxpy():
            prepared.assign(values)
            form = Compiler(cp.Constant(0.0), kept, model.point).form()
        if (y := Stepper(form.program, prepared.solver).certificate()) is None:
            return None
        with inside_cvxpy():
            duals = form.inverse.duals(y)
        used = (c.id for c in kept if c.id not in duals or _is_nonzero(duals[c.id]))
        return chosen & {owner.get(key, key) for key in used}

    with task("Finding the constraints that conflict"):
        suspects = candidates if (first := weighted(candidates)) is None else first
        for key in sorted(suspects, reverse=True)[:MOST_TRIALS]:
            if key in suspects and (fewer := weighted(suspects - {key})) is not None:
                suspects = fewer
    return tuple({c.id: c for c in own if c.id in suspects}.values())


def unbounded(error: UnboundedError, space: Space) -> UnboundedError:
    """The error of the cone program, with its direction as a point and in its message."""
    if error.direction is None:
        return UnboundedError(*error.args)
    spelt = partial(np.array2string, separator=", ", precision=3, threshold=SHOWN_ENTRIES)
    parts = (
        f"{block.variable.name()} = {spelt(entries + 0)}"
        for block in space.blocks
        if (entries := block.entries(error.direction)).any()
    )
    along = " ".join(", ".join(parts).split())
    explained = UnboundedError(f"{error} It falls without end in the direction {along}.")
    explained.direction = space.unflatten(error.direction)
    return explained


def _is_nonzero(dual: Any) -> bool:
    return any(map(np.any, dual)) if isinstance(dual, list) else bool(np.any(dual))
