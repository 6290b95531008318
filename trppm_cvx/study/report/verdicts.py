"""What the theory says of a run: a word for each claim, and the details behind it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from trppm_cvx.errors import TRPPMError
from trppm_cvx.methods import Result
from trppm_cvx.methods.result import oracle_of_run
from trppm_cvx.model import Oracle
from trppm_cvx.theory import Certificate, certify, check_equivalence
from trppm_cvx.theory.certificate import caveats_of

OUTCOMES = {True: "holds", False: "fails", None: "not applicable"}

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


def verdicts_of(result: Result) -> tuple[Verdict, ...]:
    """The equivalence and the certificate, if the run still has its objective."""
    f = oracle_of_run(result)
    return () if f is None else tuple(_verdict(c, f, result) for c in (check_equivalence, certify))


def _verdict(check: Callable[..., Any], f: Oracle, result: Result) -> Verdict:
    name = check.__name__
    try:
        found = check(f, result)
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
