"""The atoms that came with CVXPY 1.10, against closed forms."""

import cvxpy as cp
import numpy as np
import pytest
from pytest import approx

import trppm_cvx as tr
from trppm_cvx.model.formula_text import describe

pytestmark = [
    pytest.mark.skipif(not hasattr(cp, "RSOC"), reason="It needs CVXPY 1.10."),
    pytest.mark.filterwarnings("error::trppm_cvx.AccuracyWarning"),
]

z = cp.Variable(2, name="z")


def test_huber_with_a_scale_is_closed_at_zero_and_infinite_below():
    width = cp.Parameter(nonneg=True, value=2, name="M")
    f = tr.Objective(cp.huber(z[0], width, z[1]))
    assert [f([3, t]) for t in (2, 1, 0, -1e-6)] == approx([4.5, 8, 12, np.inf])
    width.value = 1
    assert f([-3, 2]) == approx(4)
    assert describe(cp.huber(z[0], width, z[1])) == "huber(z[0], M, z[1])"


def test_a_run_reaches_the_scale_of_zero():
    # With the weight 2 > M^2 on the scale, f is at least 2 |z - 3| + z^2, and equals it at zero.
    f = tr.Objective(cp.huber(z[0] - 3, 1, z[1]) + 2 * z[1] + z[0] ** 2)
    run = tr.minimize(f, [5, 5], tr.BPM(1))
    assert run.status == "converged" and run.x == approx([1, 0], abs=1e-8)
    assert f.f_inf == approx(5) and f(run.x) == approx(5)


def test_a_rotated_cone_holds_what_its_inequality_does():
    f = tr.Objective(cp.sum(z), [cp.RSOC(z[0], z[1], np.array([2.0, 2.0]))])
    points = [2, 2], [1, 4], [1, 3.999], [-2, -2]
    assert [f(point) for point in points] == [4, 5, np.inf, np.inf]
    assert f.f_inf == approx(4) and tr.minimize(f, [9, 1], tr.BPM(2)).x == approx([2, 2])


def test_a_power_near_one_is_not_taken_for_affine():
    assert tr.Objective(z[0] ** 1.0001)([1e6, 0]) == approx(1e6**1.0001, rel=1e-12)
    with pytest.raises(tr.ModelError, match="concave"):
        tr.Objective(-(z[0] ** 1.0001))
