"""What the theory says of a run: each claim with the steps that it covers, and the details."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from trppm_cvx.errors import TRPPMError
from trppm_cvx.methods import Result
from trppm_cvx.methods.result import oracle_of_run
from trppm_cvx.model import Oracle
from trppm_cvx.study.groups import Group
from trppm_cvx.study.report.terms import CLAIMS
from trppm_cvx.theory.certificate import caveats_of, certificate_of
from trppm_cvx.theory.equivalence import equivalence_of
from trppm_cvx.theory.verdicts import SAMPLE

OUTCOMES = {True: "holds", False: "fails", None: "not applicable"}
GRAVITY = ("fails", "not checked", "holds", "not applicable")

# A run of more steps than this has cost enough to pay for a sample of twice the size.
LONG_RUN = 100


@dataclass(frozen=True)
class Claim:
    """How one theorem fared."""

    outcome: str
    steps: int = 0
    covered: int = 0
    """The steps to which it applies, and on which it was checked."""
    unchecked: int = 0
    """The steps with an active ball that the sample left out."""

    @property
    def is_partial(self) -> bool:
        """Whether it holds, but says nothing of some steps."""
        return self.outcome == "holds" and self.covered < self.steps

    @property
    def text(self) -> str:
        if self.outcome != "holds":
            return self.outcome
        if self.is_partial:
            return f"holds on {self.covered:,} of {self.steps:,} steps"
        return "holds on the one step" if self.steps == 1 else f"holds on all {self.steps:,} steps"


@dataclass(frozen=True)
class Verdict:
    """One check of one run."""

    outcome: str
    text: str
    claims: dict[str, Claim]
    """Each of the `CLAIMS` that it decides."""
    parts: tuple[tuple[str, str], ...] = ()
    """The name and the words of each bound, or of each objection."""


def verdicts_of(group: Group) -> tuple[Verdict, ...]:
    """The equivalence and the certificate, for the runs that still have their objective."""
    runs = [(f, run) for run in group.distinct if (f := oracle_of_run(run)) is not None]
    checks = CHECKS if runs else ()
    return tuple(_gravest({r._seed: _verdict(c, f, r) for f, r in runs}) for c in checks)


def _gravest(by_seed: dict[int | None, Verdict]) -> Verdict:
    """Each claim over all the seeds, with the details of the seed that fares worst."""
    seed, worst = min(by_seed.items(), key=lambda pair: GRAVITY.index(pair[1].outcome))
    if len(by_seed) == 1:
        return worst
    each = [verdict.claims for verdict in by_seed.values()]
    names = dict.fromkeys(name for claims in each for name in claims)
    claims = {name: _joined([own[name] for own in each if name in own]) for name in names}
    text = f"Of {len(by_seed)} seeds, none fares worse than seed {seed}. {worst.text}"
    return replace(worst, text=text, claims=claims)


def _joined(claims: Sequence[Claim]) -> Claim:
    return Claim(
        outcome=min((claim.outcome for claim in claims), key=GRAVITY.index),
        steps=sum(claim.steps for claim in claims),
        covered=sum(claim.covered for claim in claims),
        unchecked=sum(claim.unchecked for claim in claims),
    )


def _verdict(name: str, f: Oracle, run: Result) -> Verdict:
    try:
        return CHECKS[name](f, run)
    except TRPPMError as error:
        return Verdict(
            "not checked", f"{name} could not run. {error}", {name: Claim("not checked")}
        )


def _equivalence(f: Oracle, run: Result) -> Verdict:
    at_most = 2 * SAMPLE if run.nit > LONG_RUN else SAMPLE
    found = equivalence_of(f, run, at_most=at_most, skips_slack=True)
    unchecked = sum(run.steps[k].active for k in np.flatnonzero(np.isnan(found.errors)))
    claim = Claim(OUTCOMES[found.holds], run.nit, int(found.applies.sum()), unchecked)
    return Verdict(claim.outcome, str(found), {"check_equivalence": claim})


def _certificate(f: Oracle, run: Result) -> Verdict:
    found = certificate_of(f, run, at_most=SAMPLE)
    claims = {
        name: Claim(OUTCOMES[bound.holds], run.nit, int(bound.applies[1:].sum()))
        for name, bound in found.bounds.items()
    }
    if found.objections:
        claims["gaps"] = Claim("fails")
    parts = [(CLAIMS[name].name, bound.verdict) for name, bound in found.bounds.items()]
    parts += [("", caveat) for caveat in caveats_of(found)]
    return Verdict(OUTCOMES[found.holds], str(found).splitlines()[0], claims, tuple(parts))


CHECKS: dict[str, Callable[[Oracle, Result], Verdict]] = {
    "check_equivalence": _equivalence,
    "certify": _certificate,
}
