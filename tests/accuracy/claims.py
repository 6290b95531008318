"""Holds each claim of the toolkit against a model's known truth: "right", "flagged" or "wrong"."""

import math
import warnings
from collections import Counter

import numpy as np

import trppm_cvx as tr
from tests.accuracy.known_minima import Known, known_model

# What the manual promises of a step, and what the public problems ask of a value.
TOLERANCE = 1e-6
ERRORS = {math.inf: tr.InfeasibleError, -math.inf: tr.UnboundedError}


def _is_least(value, known, rounding=0.0):
    off = abs(value - known.infimum)
    return off < math.inf and off <= TOLERANCE * max(1.0, abs(known.infimum)) + rounding


def _ends_least(value, known):
    """A step also carries the rounding of its start."""
    return _is_least(value, known, 1e-12 * np.linalg.norm(known.start))


def _is_near(point, truth, length):
    return np.linalg.norm(point - truth) <= TOLERANCE * length + 1e-13 * np.linalg.norm(truth)


def minimum(f, known):
    return _is_least(f.f_inf, known) and known.is_attained


def nearest_minimiser(f, known):
    if known.is_too_flat:
        return None
    taken = tr.step(f, known.start, radius=math.inf, lam=0)
    is_nearest = known.nearest is None or _is_near(taken.x, known.nearest, taken.length)
    return _ends_least(taken.value, known) and known.is_attained and is_nearest


def step(f, known):
    """From the start plus a multiple of its subgradient, the prox and the ball lead back to it."""
    g = known.subgradient
    if known.infimum == math.inf:
        tr.step(f, known.start, radius=math.inf, lam=1)
        return False
    if g is None or not (slope := np.linalg.norm(g)) > 1e-9:
        return None
    length = np.linalg.norm(known.start) or 1.0
    x = known.start + g * (length / slope)
    ends = tr.prox(f, x, lam=slope / length), tr.brox(f, x, radius=length)
    return all(_is_near(end, known.start, length) for end in ends)


def subgradient(f, known):
    if (g := known.subgradient) is None:
        return None
    return np.linalg.norm(f.subgradient(known.start) - g) <= TOLERANCE * max(1, np.linalg.norm(g))


def convergence(f, known):
    """A run that says "converged" has the least value, by `gap_tol` or by a minimiser."""
    radius = max(np.linalg.norm(known.start), 1.0)
    gap_tol = TOLERANCE if math.isfinite(known.infimum) and known.is_attained else None
    run = tr.minimize(f, known.start, tr.BPM(radius), max_iter=12, gap_tol=gap_tol)
    return _ends_least(run.fun, known) if run.status == "converged" else None


CLAIMS = (minimum, nearest_minimiser, step, subgradient, convergence)


def outcome(claim, known: Known, solver="CLARABEL"):
    """None if the claim is not made. Where there is no minimum and no ray, a flag is right."""
    f = tr.Objective(known.expression, known.constraints, solver=solver)
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            holds = claim(f, known)
        except (tr.InfeasibleError, tr.UnboundedError) as error:
            return "right" if isinstance(error, ERRORS.get(known.infimum, ())) else "wrong"
        except tr.SolverError:
            caught.append(None)
    if caught:
        return "flagged" if known.has_ray and known.is_attained else "right"
    return None if holds is None else "right" if holds else "wrong"


def outcomes(claim, family, seeds):
    """How often each outcome came. Every fifth model goes to SCS first."""
    found = (
        outcome(claim, known_model(family, seed), "SCS" if seed % 5 == 4 else "CLARABEL")
        for seed in seeds
    )
    return Counter(filter(None, found))
