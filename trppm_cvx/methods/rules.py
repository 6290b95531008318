"""The paper's three ways to keep the ball active, and so the rate linear."""

import math
from dataclasses import KW_ONLY, dataclass
from typing import ClassVar

import numpy as np

from trppm_cvx.alerts import warn
from trppm_cvx.arguments import check_flag, check_fraction, check_number, check_positive
from trppm_cvx.methods.guard import Memory, check_claim, may_disprove, memory_of, slack_too_early
from trppm_cvx.methods.state import State, norm_in
from trppm_cvx.model import Oracle, oracle_of
from trppm_cvx.model.norms import check_euclidean
from trppm_cvx.operators import DisplacementBound, critical_lambda, displacement, min_displacement
from trppm_cvx.operators.claim import Sharpness
from trppm_cvx.operators.gaps import ALREADY_SOLVED, distance_from_start, reference_at
from trppm_cvx.operators.growth import (
    KINDS,
    RULES_RADIUS,
    Growth,
    SharpnessBound,
    in_words,
    measure,
)
from trppm_cvx.operators.min_displacement import lam_for_displacement, optional_sharpness

# The default eps of MinDisplacement, as a share of d0.
NEIGHBOURHOOD = 0.1
# From outside the domain, the first ball must reach well into it.
REACH_MARGIN = 1.2


@dataclass(frozen=True)
class CriticalLambda:
    """Choose lam as a fraction of the critical value, at which the prox moves exactly one radius.

    Any lam up to that value keeps the ball active, so while no minimiser is within the radius t

        f(x_k) - f_inf <= (1 + t / d0) ** -k * (f(x_0) - f_inf).

    Once one is, lam is 0 and the step lands on it. Each choice costs one BPM step, which is also
    the step itself.

    Args:
        fraction: The share of the critical value, above 0 and at most 1.

    >>> run = tr.minimize(cp.abs(cp.Variable()), 5, tr.TRPPM(2, tr.CriticalLambda(0.5)))
    >>> [round(step.lam, 9) for step in run.steps]
    [0.25, 0.25, 0.0]
    """

    fraction: float = 1.0

    chooses: ClassVar[str] = "lam"
    needs: ClassVar[str] = "radius"

    def __post_init__(self) -> None:
        object.__setattr__(self, "fraction", check_fraction("fraction", self.fraction))

    def __call__(self, state: State) -> float:
        critical = critical_lambda(
            state.objective, state.x, radius=state.radius, norm=norm_in(state)
        )
        return self.fraction * critical


@dataclass(frozen=True)
class SharpMinima:
    """Choose lam from a growth condition: gap >= alpha d^q, at distance d from the minimisers.

    While d exceeds the radius t, each of these keeps the ball active:

        q = 1:   2 alpha^2 / (gap + alpha t)
        q > 1:   2 alpha (d - t)^(q - 1) / (d + t)
        tight:   alpha (d - t)^(q - 1) / t

    The first two are the paper's. With q > 1, lam is 0 once d <= t.

    Without `alpha`, it is measured as by `sharpness`, from a distance R <= t / 4 on, and again if
    the radius falls below 2 R. The ball is then active while d > t + R. If that gives only an
    estimate, the rule tries each step first, and lowers lam where it must.

    Args:
        alpha: The sharpness constant, if you know it. If the run disproves it, a warning says so.
        q: The order of growth, at least 1.
        tight: Whether to use the third formula. It is never smaller, and for q = 1 it needs neither
            f_inf nor d.
        proven: Whether to work for a proof of alpha where the dual gives none, as in `sharpness`.

    >>> run = tr.minimize(cp.abs(cp.Variable()), 3, tr.TRPPM(1, tr.SharpMinima()))
    >>> round(run.steps[0].lam, 6), run.steps[0].active
    (0.5, True)
    >>> run.notes
    ('Measured alpha = 1 (exact), at every distance, for q = 1.',)
    """

    alpha: float | None = None
    q: float = 1
    _: KW_ONLY
    tight: bool = False
    proven: bool = False

    chooses: ClassVar[str] = "lam"
    needs: ClassVar[str] = "radius"
    is_euclidean: ClassVar[bool] = True

    def __post_init__(self) -> None:
        if self.alpha is not None:
            object.__setattr__(self, "alpha", check_positive("alpha", self.alpha))
        object.__setattr__(self, "q", check_number("q", self.q, at_least=1))
        check_flag("tight", self.tight)
        check_flag("proven", self.proven)

    def __call__(self, state: State) -> float:
        check_euclidean("SharpMinima", norm_in(state))
        oracle, memory = oracle_of(state.objective), memory_of(self, state)
        reference = reference_at(oracle, state.x) if self.q > 1 else None
        distance = reference.distance if reference else math.nan
        if self.alpha is None:
            return self._from_measured(oracle, state, distance, memory)
        if reference or may_disprove(state, self.alpha):
            check_claim(Sharpness(self.alpha, self.q), state, memory, reference)
        return self._lam(self.alpha, state, distance)

    def _lam(self, alpha: float, state: State, d: float) -> float:
        t, q = state.radius, self.q
        if d <= t or alpha == math.inf:
            return 0.0
        if q > 1:
            return alpha * (d - t) ** (q - 1) / (t if self.tight else (d + t) / 2)
        if self.tight:
            return alpha / t
        return 2 * alpha / (max(state.value - state.objective.f_inf, 0.0) / alpha + t)

    def _from_measured(
        self, oracle: Oracle, state: State, distance: float, memory: Memory
    ) -> float:
        t, note = state.radius, oracle.work.note
        if "measured" not in memory and Growth(oracle, state.x0).has_arrived:
            note("x0 is about as low as f goes, so there is no alpha to measure.")
            return 0.0
        found = self._measured(oracle, state, memory)
        share = memory.get("share", 1.0)
        lam = share * self._lam(found.alpha, state, distance)
        if found.kind != "estimate" or not slack_too_early(state, t, lam, t + found.eps, memory):
            return lam
        # Halving bounds the number of corrections.
        lowered = critical_lambda(oracle, state.x, radius=t) / 2
        memory["share"] = share * lowered / lam
        note("That estimate was too high, so lam was lowered wherever the ball would go slack.")
        return lowered

    def _measured(self, oracle: Oracle, state: State, memory: Memory) -> SharpnessBound:
        """The constant from half of this step's radius on, or from nearer."""
        known, t = memory.get("measured"), state.radius
        if known and known.eps <= t / 2:
            return known
        growth = Growth(oracle, state.x0)
        found = measure(growth, self.q, RULES_RADIUS * t, proven=self.proven)
        memory.update(measured=found, share=1.0)
        if known:
            words = in_words(found)
            again = f"The radius shrank, so f was measured again. The last time gave {words}."
            oracle.work.note(again, replacing=memory.get("note"))
            memory["note"] = again
        else:
            oracle.work.note(f"Measured {in_words(found)}, for q = {self.q:g}.")
        return found


@dataclass(frozen=True)
class MinDisplacement:
    """Choose the radius as theta m_f(eps, lam): no prox moves less while eps from the minimisers.

    The ball is then active, so until the run comes within eps of them

        f(x_k) - f_inf <= (1 + theta m_f / d0) ** -k * (f(x_0) - f_inf).

    m_f comes from `min_displacement`, once for each lam. Where that is only an estimate, the rule
    tries each step first. If the step comes out inactive too early, it lowers the radius and warns.

    If `TRPPM` is given no lam, one is picked from the measured growth of f, so that m_f is eps / 2
    or more.

    Args:
        eps: The distance from the minimisers within which the run has arrived; by default d0 / 10.
        theta: The share of m_f, above 0 and at most 1.
        alpha: A sharpness constant, from which m_f has a proven lower bound.
        q: The order of that growth.
        proven: Whether to work for a lower bound on m_f, where there would be an estimate.

    Raises:
        ValueError: A number is out of range, or at the first step x0 is within eps.

    >>> method = tr.TRPPM(tr.MinDisplacement(eps=1), lam=3)
    >>> tr.minimize(cp.Variable() ** 2 / 2, 4, method, max_iter=2).values.round(9)
    array([8.     , 7.03125, 6.125  ])
    """

    eps: float | None = None
    theta: float = 1.0
    _: KW_ONLY
    alpha: float | None = None
    q: float = 1
    proven: bool = False

    chooses: ClassVar[str] = "radius"
    needs: ClassVar[str] = "lam"
    is_euclidean: ClassVar[bool] = True

    def __post_init__(self) -> None:
        check_flag("proven", self.proven)
        if self.eps is not None:
            object.__setattr__(self, "eps", check_positive("eps", self.eps))
        object.__setattr__(self, "theta", check_fraction("theta", self.theta))
        if claim := optional_sharpness(self.alpha, self.q):
            object.__setattr__(self, "alpha", claim.alpha)
            object.__setattr__(self, "q", claim.q)

    def __call__(self, state: State) -> float:
        check_euclidean("MinDisplacement", norm_in(state))
        oracle, memory = oracle_of(state.objective), memory_of(self, state)
        if not (eps := self._eps(oracle, state, memory)):
            return memory["size"] or 1.0
        m_f = self._m_f(oracle, state, eps, memory)
        radius = self.theta * m_f.value
        if self.eps is None and state.value == math.inf:
            return max(radius, REACH_MARGIN * displacement(oracle, state.x, lam=math.inf))
        if m_f.kind == "estimate":
            return self._guarded(oracle, state, eps, radius, memory)
        if self.alpha is not None and state.previous is not None and not state.previous.active:
            check_claim(Sharpness(self.alpha, self.q), state, memory)
        return radius

    def _eps(self, oracle: Oracle, state: State, memory: Memory) -> float:
        """eps as it was given or picked. It is picked as 0 if x0 is a minimiser."""
        if self.eps is None and "eps" not in memory:
            memory["size"] = size = float(np.linalg.norm(oracle.space.flatten(state.x0)))
            d0, is_nearest = distance_from_start(oracle, state.x0)
            target = "the minimisers" if is_nearest else "a minimiser"
            memory["eps"] = eps = NEIGHBOURHOOD * d0 if d0 > ALREADY_SOLVED * size else 0.0
            oracle.work.note(
                f"Picked eps = {eps:.3g}: a tenth of the distance to {target}."
                if eps
                else "x0 is about as low as f goes, so there is no m_f to measure."
            )
        return self.eps or memory["eps"]

    def _m_f(self, oracle: Oracle, state: State, eps: float, memory: Memory) -> DisplacementBound:
        lam, known = state.lam, memory.setdefault("m_f", {})
        if lam not in known:
            given = {"alpha": self.alpha, "q": self.q, "proven": self.proven}
            known[lam] = min_displacement(oracle, state.x0, eps=eps, lam=lam, **given)  # type: ignore[arg-type]
        if len(known) == 1:
            found = f"{known[lam].value:.4g} ({KINDS[known[lam].kind]})"
            oracle.work.note(f"m_f = {found}, at eps = {eps:.3g} and lam = {lam:.3g}.")
        return known[lam]

    def _guarded(
        self, oracle: Oracle, state: State, eps: float, estimated: float, memory: Memory
    ) -> float:
        """The estimated radius, lowered as far as this run has shown it must be."""
        radius = memory.get("share", 1.0) * estimated
        if (found := slack_too_early(state, radius, state.lam, eps, memory)) is None:
            return radius
        trial, distance = found
        # Halving bounds the number of corrections, and never goes below theta m_f / 2.
        lowered = self.theta * trial.length / 2
        memory["share"] = lowered / estimated
        oracle.work.note(
            "That estimate was too high, so the radius was lowered where the ball would go slack."
        )
        if "lam" not in memory:
            warn(
                oracle.work,
                "m_f",
                f"The estimate of m_f was too high: at step {state.k}, still {distance:.6g} from "
                f"the minimisers, the prox moves only {trial.length:.6g}. The radius is lowered "
                f"from {radius:.6g} to {lowered:.6g}, and will be again if need be. For a proven "
                "radius, give alpha and q, or set proven to True.",
            )
        return lowered


@dataclass(frozen=True, repr=False)
class PickedLambda:
    """The lam that a `MinDisplacement` gets if none is given: m_f is then eps / 2 or more."""

    for_rule: MinDisplacement

    chooses: ClassVar[str] = "lam"

    def __call__(self, state: State) -> float:
        memory = memory_of(self.for_rule, state)
        if "lam" not in memory:
            memory["lam"] = self._pick(oracle_of(state.objective), state, memory)
        return memory["lam"]

    def _pick(self, oracle: Oracle, state: State, memory: Memory) -> float:
        rule = self.for_rule
        if not (eps := rule._eps(oracle, state, memory)):
            return 0.0
        if rule.alpha is not None:
            # The root of lam r = alpha (eps - r)^(q - 1) is then eps / 2.
            lam, source = rule.alpha * (eps / 2) ** (rule.q - 2), "the given alpha"
        else:
            lam, m_f, found = lam_for_displacement(oracle, state.x0, eps, proven=rule.proven)
            oracle.work.note(f"Measured {in_words(found)}.")
            memory["m_f"], source = {lam: m_f}, "the measured growth of f"
        oracle.work.note(f"Picked lam = {lam:.3g} from {source}, so that m_f is eps / 2 or more.")
        return lam

    def __repr__(self) -> str:
        return "picked"
