"""Each part of a proof of growth, by itself on a set or a function whose answer is plain.

A whole measurement hides a false proof, since a ray that lies below it has it withdrawn.
"""

from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest
from pytest import approx

import trppm_cvx as tr
from tests.operators.known_growth import growth_of
from trppm_cvx.conic import Solver, Stepper
from trppm_cvx.model import snapshot_of
from trppm_cvx.operators.growth import dual, enclosure, projections
from trppm_cvx.operators.growth.bound import Level
from trppm_cvx.operators.growth.bracket import Bracket
from trppm_cvx.operators.growth.minimisers import Ray
from trppm_cvx.operators.growth.sets import ConvexSet, Support
from trppm_cvx.runtime.workspace import Workspace

u, z = cp.Variable(), cp.Variable(2)
# The last two axes are left out of the cuts.
WIDTHS = np.r_[np.ones(enclosure.CUT_DIMENSIONS), 0.9, 0.8]


def polytope_of_the_box():
    axes = np.eye(WIDTHS.size)
    supports = [
        tuple(Support(side * width * axis, side * axis, width) for side in (1, -1))
        for axis, width in zip(axes, WIDTHS, strict=True)
    ]
    return enclosure._Polytope(enclosure.Box(axes, WIDTHS, supports), 0.0)


@pytest.mark.parametrize("share", [0, 0.5])
def test_the_radius_of_a_box_counts_the_axes_that_are_not_cut(share):
    radius, _ = polytope_of_the_box().farthest([share * WIDTHS])
    assert radius == approx((1 + share) * np.linalg.norm(WIDTHS), rel=1e-12)


def test_a_cut_keeps_the_corners_that_the_other_axes_bring_inside_it():
    corner, normal = WIDTHS * np.where(WIDTHS == 1, 1, -1), np.ones(WIDTHS.size)
    polytope = polytope_of_the_box()
    assert polytope.cut(Support(corner, normal, normal @ corner))
    assert polytope.farthest([-corner])[0] == approx(2 * np.linalg.norm(corner), rel=1e-12)


def test_a_box_holds_the_set_of_half_spaces_that_are_tilted_from_its_axes():
    normals = np.array([[0.96, 0.28], [0, 1]])
    supports = [(Support(normal, normal, 1), Support(-normal, -normal, 1)) for normal in normals]
    corner = np.linalg.solve(normals, [1, -1])
    assert (enclosure._untilted(np.eye(2), supports).widths >= abs(corner)).all()


def spoil_steps(monkeypatch, change):
    step = Stepper.step
    monkeypatch.setattr(Stepper, "step", lambda *given: change(step(*given)))


def unit_disc():
    return ConvexSet(snapshot_of(tr.Objective(0, [cp.norm(z) <= 1])).program, Solver(), Workspace())


def test_a_half_space_holds_the_set_though_its_point_falls_short_by_its_error(monkeypatch):
    def fall_short(found):
        return replace(found, point=found.point * (1 - 1e-7 * found.length), error=1e-7)

    spoil_steps(monkeypatch, fall_short)
    assert 1 <= unit_disc().support(np.array([0.6, 0.8]), 1.0).offset < 1.001


def test_a_projection_that_is_not_verified_gives_no_half_space(monkeypatch):
    spoil_steps(monkeypatch, lambda found: replace(found, accurate=False, error=1e-3))
    assert unit_disc().support(np.array([0.6, 0.8]), 1.0) is None


@pytest.mark.parametrize("doubt", ["accurate", "stationary"])
def test_no_distance_is_measured_from_a_point_that_may_not_be_nearest(monkeypatch, doubt):
    minimisers = growth_of(tr.Objective(cp.norm1(z)), [3, 4]).minimisers
    assert minimisers.nearest(minimisers.stepper(), np.ones(2))[0] == approx(0, abs=1e-12)
    spoil_steps(monkeypatch, lambda found: replace(found, **{doubt: False}))
    assert minimisers.nearest(minimisers.stepper(), np.ones(2)) is None


def test_the_error_of_the_minimum_lowers_the_level_of_a_sublevel_set():
    growth = growth_of(tr.Objective(cp.abs(u)), 3)
    growth.minimisers.rounding = error = 1e-4
    found = projections.of_sublevel_set(growth.minimisers, *growth.first_rays, 1.0, 0.0, True)
    (level,) = found.levels
    # If the minimum is that much higher, the gap at the edge of the set is that much lower.
    assert level.slope == approx(1 - error / level.radius, abs=error / 10)


def test_the_gap_on_a_ray_is_read_beyond_the_error_of_its_origin():
    # The origin is 0.01 to the left of the minimiser, so the gap is 1 only at 1.01 from it.
    minimisers = growth_of(tr.Objective(cp.abs(u)), 3).minimisers
    ray = Ray.through(np.array([-0.01]), np.array([3.0]), 3.0, error=0.01)
    assert 1 <= minimisers.gap_along(ray, 1.0) < 1.02


def test_within_its_ellipsoid_a_level_falls_as_a_parabola():
    distances = np.array([0.25, 0.5, 1, 2])
    level = Level(1.0, 1.0, np.ones(1), inner_radius=0.0)
    assert level.slopes(distances) * distances == approx([1 / 16, 1 / 4, 1, 2])


def test_the_error_of_the_minimum_lowers_a_level_that_does_not_reach_the_minimiser():
    # The least slope is 1/2, and the gap at the distance 1 may be lower by the error.
    found = growth_of(tr.Objective(cp.abs(u) + cp.exp(u) / 2), 3).minimisers.solution
    level = dual.DualProof(found, excess=0.01).along_edges(1.0)
    assert 0.4 < level.slope <= 0.5 - 0.01


@pytest.mark.parametrize("off", [1e-3, 0.03, 0.1])
def test_an_ellipsoid_around_a_point_beside_the_minimiser_is_widened_by_the_way_there(off):
    found = growth_of(tr.Objective(u**2), 3).minimisers.solution
    beside = replace(found, primal_dual=replace(found.primal_dual, w=found.primal_dual.w + off))
    level = dual.DualProof(beside, off**2).on_ellipsoid(1.0, 1.0)
    # From that centre, the sublevel set reaches sqrt(height) + off, and the minimiser is off away.
    assert level.radius >= np.sqrt(level.slope * level.radius) + 2 * off


def bracket_with(levels, q):
    bracket = Bracket(growth_of(tr.Objective(cp.norm1(z)), [3, 4]), q, 0.1, to_zero=False)
    bracket._levels = [Level(slope, radius, np.ones(2)) for slope, radius in levels]
    return bracket


@pytest.mark.parametrize("q", [2, 3])
@pytest.mark.parametrize(("levels", "outer"), [([(1, 0)], 5), ([(1, 0), (100, 0.7)], 0.7)])
def test_a_slope_is_divided_by_the_outer_distance_up_to_which_it_must_serve(levels, outer, q):
    # A gap of d has its least gap / d^q just before the next level, or else at d0 = 5.
    assert 0.99 <= bracket_with(levels, q)._lower(0.1) * outer ** (q - 1) <= 1


def test_the_bound_reaches_as_far_as_the_error_of_the_centre_lets_d0_be():
    growth = growth_of(tr.Objective(cp.abs(u)), 4)
    growth.minimisers.error = 1.0
    bracket = Bracket(growth, 2, 0.1, to_zero=False)
    bracket._levels = [Level(1.0, 0.0, np.ones(1))]
    assert bracket._lower(0.1) == approx(1 / 5)


@pytest.mark.parametrize(("slope", "expected"), [(1, [1, 2]), (2, [0, 0])])
def test_a_curve_of_gaps_that_a_ray_contradicts_is_withdrawn(slope, expected):
    lower, upper = bracket_with([(slope, 0)], 1).gaps(np.array([1.0, 2.0]))
    assert lower == approx(expected) and upper == approx([1.4, 2.8])
