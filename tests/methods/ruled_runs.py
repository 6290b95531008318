"""A run of one of the paper's rules with nothing given, held against what the rule promises."""

from dataclasses import dataclass
from itertools import takewhile

import numpy as np

import trppm_cvx as tr

RULES = ("TRPPM, sharp", "TRPPM, m_f")
MOST_STEPS = 60


@dataclass(frozen=True)
class Outcome:
    run: tr.Result
    steps_to_a_fifth: int
    """The steps that it took to come within d0 / 5, or one more than it was allowed."""
    active_where_promised: bool
    certified: bool
    equivalent: bool

    @property
    def passes(self):
        checks = self.active_where_promised and self.certified and self.equivalent
        return checks and self.steps_to_a_fifth <= MOST_STEPS


def start_of(f):
    """The default start, or a seeded one where that is already a minimiser."""
    x0 = tr.minimize(f, method=tr.BPM(1), max_iter=0).x
    if f(x0) > f.f_inf + 1e-9:
        return x0
    random = np.random.default_rng(0)
    return f.project({v: random.normal(size=v.shape) for v in f.variables})


def keeps_its_ball_active(run, label):
    """No step moves away from a minimiser, so only the first slack one needs its distance."""
    slack = next((k for k, step in enumerate(run.steps) if not step.active), None)
    if slack is None:
        return True
    d0, d = (tr.displacement(run.objective, run.iterates[k], lam=0) for k in (0, slack))
    # The sharp rule promises an active ball while d > t + t / 4, and m_f while d >= eps.
    return d <= (1.25 * run.steps[0].radius if label == RULES[0] else d0 / 10) * (1 + 1e-6)


def try_rule(f, label):
    x0 = start_of(f)
    run = tr.minimize(f, x0, tr.default_methods(f, x0, rules=True)[label], max_iter=MOST_STEPS)
    distances = (tr.displacement(f, x, lam=0) for x in run.iterates)
    d0 = next(distances)
    return Outcome(
        run,
        steps_to_a_fifth=1 + len(list(takewhile(lambda d: d > d0 / 5, distances))),
        active_where_promised=keeps_its_ball_active(run, label),
        certified=tr.certify(f, run).holds is True,
        equivalent=tr.check_equivalence(f, run).holds is True,
    )
