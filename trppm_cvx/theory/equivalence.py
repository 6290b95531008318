"""The check that TRPPM takes BPM's step whenever its prox would leave the ball."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from trppm_cvx.alerts import warn
from trppm_cvx.arguments import check_number, check_whole
from trppm_cvx.conic import Array
from trppm_cvx.methods import Result
from trppm_cvx.methods.result import inexactness
from trppm_cvx.model import Model, Oracle, as_objective, oracle_of
from trppm_cvx.model.norms import Norm, known_norm
from trppm_cvx.operators import Step, quiet_step
from trppm_cvx.operators.gaps import DISTANCE_TOLERANCE, is_only_minimiser
from trppm_cvx.operators.record import is_proximal, is_unverified
from trppm_cvx.runtime.progress import Task, task
from trppm_cvx.theory.verdicts import (
    Flags,
    check_run,
    evenly_spread,
    scope,
    verdict,
    why_foreign,
    why_not_covered,
)

# Radii. Steps that are no further apart count as equal.
TOLERANCE = 1e-8

# Both next points are rounded to the precision of x, which matters when the radius is tiny.
X_ROUNDING = 4 * np.finfo(float).eps


@dataclass(frozen=True, eq=False, repr=False)
class Equivalence:
    """A run beside BPM, step by step. `check_equivalence` makes it.

    Attributes:
        applies: For each step, whether phi(lam, x) >= t, so that the theorem makes the two equal.
        errors: The distance from the run's next point to BPM's, in radii. It is NaN without a ball,
            and on a step that `at_most` left out, where `applies` is False.
        holds: Whether both errors are within `tol` wherever it applies, or None if that is nowhere.
            It is False, and no step is solved, if the run's values are not those of f.
        tol: That limit.
        fresh_errors: The distance in radii between the step at the run's lam and the step at
            lam = 0, each solved from cold. It is NaN where the theorem does not apply.

    >>> f = tr.Objective(cp.Variable() ** 2 / 2)
    >>> tr.check_equivalence(f, tr.minimize(f, 3.5, tr.TRPPM(1, 1), max_iter=3)).applies
    array([ True,  True, False])
    """

    applies: Flags
    errors: Array
    holds: bool | None
    tol: float
    _not_covered: str = ""
    _inexactness: str = ""
    fresh_errors: Array = None  # type: ignore[assignment]
    _objection: str = ""
    _sample: int = 0
    """How many steps were checked, if some that have a ball were not."""
    _skipped_slack: bool = False

    def __post_init__(self) -> None:
        if self.fresh_errors is None:
            object.__setattr__(self, "fresh_errors", np.full(self.errors.size, math.nan))

    @property
    def largest_error(self) -> float:
        """The largest error of either kind of a step that applies, or NaN if none does."""
        return float(self._worst()[self.applies].max()) if self.applies.any() else math.nan

    def _worst(self) -> Array:
        return np.fmax(self.errors, self.fresh_errors)

    def __repr__(self) -> str:
        if self._objection:
            return f"Equivalence with BPM FAILS. {self._objection}"
        steps = self.applies.size
        noun, sample = "step", ""
        if self._sample:
            noun = "checked step"
            pool = " over the active steps and the first slack one" * self._skipped_slack
            sample = f"Checked {self._sample} of {steps} steps, evenly spread{pool}. "
        if self.holds is None:
            reason = self._not_covered or f"no {noun} reaches its radius"
            return f"Equivalence with BPM: not applicable, since {reason}. {sample}".strip()
        error = f"largest error {self.largest_error:.1e} radii"
        if self.holds:
            words = f"holds on {scope(int(self.applies.sum()), steps, noun)}: {error}"
        else:
            worst = np.argmax(np.where(self.applies, self._worst(), -1.0))
            words = f"FAILS: {error} at step {worst} (tol {self.tol:g})"
        return f"Equivalence with BPM {words}. {sample}{self._inexactness}".strip()


def check_equivalence(
    f: Model, run: Result, *, tol: float = TOLERANCE, at_most: int | None = None
) -> Equivalence:
    """Solve each step again, at the run's lam and at lam = 0, and compare the three points.

    If phi(lam, x) >= t, the TRPPM step is the BPM step. Both are solved from cold, since the run's
    own step may have come from a BPM solve of its rule. A ball that holds the only minimiser needs
    no solve, and the theorem does not apply to it. The theorem holds in any norm, since all the
    steps break ties alike.

    Args:
        f: The objective of the run, in any form that `minimize` takes.
        run: A `Result`.
        tol: The largest distance between the two steps that counts as equal, in radii, beyond
            their own estimated errors.
        at_most: The most steps to check, evenly spread from the first with a ball to the last.
            The verdict then says how many of how many. By default it checks them all.

    Returns:
        The `Equivalence`, which prints its verdict.

    Raises:
        TypeError: `run` is not one `Result`.

    >>> f = tr.Objective(cp.sum(cp.Variable(2) ** 4))
    >>> run = tr.minimize(f, [3, 1], tr.TRPPM(1, tr.CriticalLambda(0.5)), max_iter=2)
    >>> tr.check_equivalence(f, run).holds
    True
    >>> tr.check_equivalence(f, run, at_most=1).applies
    array([ True, False])
    """
    if at_most is not None:
        at_most = check_whole("at_most", at_most, at_least=1)
    check_run(run)
    tol = check_number("tol", tol, at_least=0)
    return equivalence_of(oracle_of(as_objective(f)), run, tol, at_most=at_most)


def equivalence_of(
    oracle: Oracle,
    run: Result,
    tol: float = TOLERANCE,
    *,
    at_most: int | None = None,
    skips_slack: bool = False,
) -> Equivalence:
    """`check_equivalence` on checked arguments.

    With `skips_slack`, a sample is drawn from the active steps and the first slack one, so that it
    cannot miss the few steps of a long run to which the theorem applies.
    """
    with task("Checking the equivalence at step") as shown:
        return _check(oracle, run, tol, at_most, skips_slack, shown)


def _check(
    oracle: Oracle, run: Result, tol: float, at_most: int | None, skips_slack: bool, shown: Task
) -> Equivalence:
    model = oracle.model
    applies, passes = np.zeros((2, run.nit), dtype=bool)
    errors, fresh_errors = np.full((2, run.nit), math.nan)
    if objection := why_foreign(oracle, run, at_most):
        return Equivalence(applies, errors, False, tol, _objection=objection)
    unverified, uncovered = 0, why_not_covered(run)
    landed, only_minimiser = False, None
    balls = [(k, norm) for k, taken in enumerate(run.steps) if (norm := _norm_of_ball(taken))]
    pool = _without_slack(run, balls) if skips_slack and len(balls) > (at_most or 0) else balls
    chosen = [pool[place] for place in evenly_spread(len(pool), at_most)]
    shown.total = len(chosen)
    for shown.done, (k, norm) in enumerate(chosen, 1):
        t = (taken := run.steps[k]).radius
        length, cold_step = partial(norm.length, model), partial(quiet_step, cold=True, norm=norm)
        start, end = map(model.space.flatten, run.iterates[k : k + 2])
        if only_minimiser is not None and _is_well_inside(length(only_minimiser - start), t):
            # The theorem is silent here, and a slow tail would solve for this point at every step.
            errors[k] = length(end - only_minimiser) / t
            continue
        bpm = cold_step(oracle, run.iterates[k], t, 0.0)
        target = model.space.flatten(bpm.x)
        # Telling that it is the only one takes two solves, and saves one at each further step.
        if not (landed or bpm.active) and len(chosen) - shown.done > 2:
            landed = True
            only_minimiser = target if is_only_minimiser(oracle, target, t) else None
        errors[k] = length(end - target) / t
        unverified += is_unverified(bpm) and (bpm.active or taken.active)
        if not bpm.active:
            continue
        fresh = cold_step(oracle, run.iterates[k], t, taken.lam) if taken.lam else bpm
        # phi is t at BPM's multiplier, and no less below it. So a faulty solve at lam cannot
        # excuse itself by falling short. At a kink, phi may stay at t above the multiplier too.
        applies[k] = taken.lam <= bpm.multiplier or fresh.active
        if applies[k]:
            fresh_errors[k] = length(model.space.flatten(fresh.x) - target) / t
            allowed = tol + _own_error(bpm) + X_ROUNDING * length(end) / t
            passes[k] = errors[k] <= allowed + _own_error(taken)
            passes[k] &= fresh_errors[k] <= allowed + _own_error(fresh)
            unverified += is_unverified(fresh) and not is_unverified(bpm)
    if unverified:
        warn(
            oracle.work,
            "equivalence",
            f"A solve of the check could not be verified on {unverified} of the {len(chosen)} "
            "steps, so the errors there may be the check's own. Try the other solver, or rescale "
            "the model.",
        )
    holds, sample = verdict(applies, passes), len(chosen) if len(chosen) < len(balls) else 0
    found = applies, errors, holds, tol, uncovered, inexactness(run), fresh_errors
    return Equivalence(*found, _sample=sample, _skipped_slack=len(pool) < len(balls))


def _without_slack(run: Result, balls: list[tuple[int, Norm]]) -> list[tuple[int, Norm]]:
    """The active steps, and the first slack one, which shows whether they ended too soon."""
    first_slack = next((k for k, _ in balls if not run.steps[k].active), None)
    return [(k, norm) for k, norm in balls if run.steps[k].active or k == first_slack]


def _norm_of_ball(taken: Step) -> Norm | None:
    """The step's norm, if it has a ball and can be solved again."""
    return known_norm(taken.norm) if taken.radius < math.inf and is_proximal(taken) else None


def _is_well_inside(distance: float, radius: float) -> bool:
    return distance < radius * (1 - DISTANCE_TOLERANCE)


def _own_error(taken: Step) -> float:
    """A step that was allowed to be inexact, or is one of a large model, has an error to count."""
    return taken.error if taken.accurate and taken.error > 0 else 0.0
