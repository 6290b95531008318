"""What the theory says of a run: a word for each claim, and the details behind it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from trppm_cvx.errors import TRPPMError
from trppm_cvx.methods import Result
from trppm_cvx.methods.result import oracle_of_run
from trppm_cvx.model import Oracle
from trppm_cvx.study.groups import Group
from trppm_cvx.theory import Certificate
from trppm_cvx.theory.certificate import caveats_of, certificate_of
from trppm_cvx.theory.equivalence import equivalence_of
from trppm_cvx.theory.verdicts import SAMPLE

CHECKS: dict[str, Callable[..., Any]] = {
    "check_equivalence": equivalence_of,
    "certify": certificate_of,
}
OUTCOMES = {True: "holds", False: "fails", None: "not applicable"}
GRAVITY = ("fails", "not checked", "holds", "not applicable")

# The heading of each claim. "gaps" is claimed only where there is something against it.
CLAIMS = {
    "check_equivalence": "same step as BPM",
    "linear": "linear rate",
    "contraction": "contraction",
    "ppm": "PPM's bound",
    "path_length": "path length",
    "accelerated": "accelerated",
    "certify": "the bounds",
    "gaps": "true minimum",
}


@dataclass(frozen=True)
class Verdict:
    """One check of one run."""

    outcome: str
    text: str
    claims: dict[str, str]
    """The outcome of each of the `CLAIMS` that it decides."""
    parts: tuple[tuple[str, str], ...] = ()
    """The name and the words of each bound, or of each objection."""


def verdicts_of(group: Group) -> tuple[Verdict, ...]:
    """The equivalence and the certificate, for the runs that still have their objective."""
    runs = [(f, run) for run in group.distinct if (f := oracle_of_run(run)) is not None]
    checks = CHECKS if runs else ()
    return tuple(_gravest({r._seed: _verdict(c, f, r) for f, r in runs}) for c in checks)


def _gravest(by_seed: dict[int | None, Verdict]) -> Verdict:
    """The gravest outcome of each claim, with the details of the seed that fares worst."""
    seed, worst = min(by_seed.items(), key=lambda pair: GRAVITY.index(pair[1].outcome))
    if len(by_seed) == 1:
        return worst
    pairs = (pair for verdict in by_seed.values() for pair in verdict.claims.items())
    claims = dict(sorted(pairs, key=lambda pair: -GRAVITY.index(pair[1])))
    text = f"Of {len(by_seed)} seeds, none fares worse than seed {seed}. {worst.text}"
    return replace(worst, text=text, claims=claims)


def _verdict(name: str, f: Oracle, result: Result) -> Verdict:
    try:
        found = CHECKS[name](f, result, at_most=SAMPLE)
    except TRPPMError as error:
        return Verdict("not checked", f"{name} could not run. {error}", {name: "not checked"})
    outcome = OUTCOMES[found.holds]
    if not isinstance(found, Certificate):
        return Verdict(outcome, str(found), {name: outcome})
    claims = {name: OUTCOMES[bound.holds] for name, bound in found.bounds.items()}
    if found.objections:
        claims["gaps"] = "fails"
    parts = [(name, bound.verdict) for name, bound in found.bounds.items()]
    parts += [("", caveat) for caveat in caveats_of(found)]
    return Verdict(outcome, str(found).splitlines()[0], claims, tuple(parts))
