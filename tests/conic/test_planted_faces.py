"""The minimum, the nearest minimiser and the work, on programs with a known optimal face."""

import warnings

import numpy as np
import pytest
from pytest import approx

import trppm_cvx as tr
from tests.conic.planted import FLAWS, KINDS, planted
from trppm_cvx.conic.solve.budget import FACTORIZATIONS, SOLVER_CALLS
from trppm_cvx.model import oracle_of

pytestmark = [
    pytest.mark.parametrize("seed", range(2)),
    pytest.mark.parametrize("flaw", FLAWS),
    pytest.mark.parametrize("kind", KINDS),
]


def test_the_minimum_takes_one_solve(kind, flaw, seed):
    known = planted(kind, flaw, seed)
    assert known.f.f_inf == approx(known.minimum, rel=1e-9)
    assert oracle_of(known.f).minimum().solver_calls <= 3


def test_the_nearest_minimiser_is_found_and_its_error_is_honest(kind, flaw, seed):
    known = planted(kind, flaw, seed)
    with warnings.catch_warnings(action="ignore", category=tr.AccuracyWarning):
        step = tr.step(known.f, known.start, radius=np.inf, lam=0)
    assert step.stationary
    assert step.value == approx(known.minimum, rel=1e-9)
    assert step.solver_calls <= SOLVER_CALLS
    assert step.factorizations <= FACTORIZATIONS
    # The data are rounded, which moves the face by that rounding over the angle between its rows.
    rounding = 1e-9 if flaw == "nearly dependent" else 1e-12
    assert np.linalg.norm(step.x - known.nearest) <= 10 * step.error + rounding
    assert step.accurate
    assert step.solver_calls <= 4
    assert step.factorizations <= 100


def test_a_run_ends_at_the_minimum(kind, flaw, seed):
    known = planted(kind, flaw, seed)
    run = tr.minimize(known.f, known.f.project(3 * known.start), tr.BPM(1), max_iter=30)
    assert run.success
    assert run.fun == approx(known.minimum, rel=1e-9)
