import cvxpy as cp
import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Polygon
from pytest import approx

import trppm_cvx as tr
from tests.study.pictures import START, cone, cone_runs, drawn, line

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def path_of(f, x0, method, **keywords):
    ax = Figure().add_subplot()
    tr.compare(f, x0, {"run": method}, **keywords).plot("path", ax=ax)
    ax.figure.draw_without_rendering()
    return ax


def shapes(ax, kind):
    return [patch for patch in ax.patches if isinstance(patch, kind)]


def backdrop(ax):
    (found,) = [line for line in ax.lines if line.get_gid() == "trppm-backdrop"]
    return found.get_xydata()


def test_the_path_shows_every_iterate_and_every_ball():
    ax = cone_runs().plot("path", ax=Figure().add_subplot())
    iterates = np.outer([4.5, 3.5, 2.5, 1.5, 0.5, 0], [0.6, 0.8])
    assert line(ax, "TRPPM").get_xydata() == approx(iterates, abs=1e-9)
    balls = shapes(ax, Circle)
    assert np.array([ball.center for ball in balls]) == approx(np.vstack([iterates[:5]] * 2))
    assert [ball.radius for ball in balls] == [1] * 10
    assert [ball.get_linestyle() for ball in balls[:5]] == ["-"] * 4 + [":"]
    assert ax.get_legend_handles_labels()[1].count("active ball") == 1
    assert line(ax, "nearest minimiser").get_xydata() == approx(0, abs=1e-7)
    assert ax.get_aspect() == 1
    assert ax.viewLim.contains(*(START + 1)) and ax.viewLim.contains(0, 0)


@pytest.mark.parametrize("scale", [1e-6, 1.0, 1e6])
def test_contours_are_level_sets_even_at_kinks(scale):
    x = cp.Variable(2)
    f = tr.Objective(cp.abs(x[0] - x[1] / 3) + 2 * cp.abs(x[1]))
    _, contours = path_of(f, scale * START, tr.BPM(scale)).collections
    assert len(contours.levels) >= 10
    for level, path in zip(contours.levels, contours.get_paths(), strict=True):
        u, v = path.vertices.T
        # A hundredth of the window, at a slope of about two.
        assert np.abs(u - v / 3) + 2 * np.abs(v) == approx(level, abs=0.1 * scale)


def test_the_domain_is_outlined():
    x = cp.Variable(2)
    f = tr.Objective(cp.sum_squares(x - 3), [cp.norm(x) <= 1])
    edge = shapes(path_of(f, [-0.6, -0.6], tr.BPM(0.7)), Polygon)[0].get_xy()
    assert np.linalg.norm(edge, axis=1) == approx(1, abs=1e-3)
    assert np.ptp(edge, axis=0) == approx([2, 2], abs=0.01)


def test_an_indicator_has_a_domain_and_no_contours():
    x = cp.Variable(2)
    ax = path_of(tr.Objective(cp.Constant(0), [x <= 0]), [1, 1], tr.BPM(2.0))
    assert shapes(ax, Polygon)[0].get_xy().max(axis=0) == approx([0, 0], abs=1e-6)
    assert not ax.collections


def test_a_domain_that_is_a_line_is_drawn_as_one():
    x = cp.Variable(2)
    ends = backdrop(path_of(tr.Objective(cp.sum_squares(x), [cp.sum(x) == 1]), [3, -2], tr.BPM(1)))
    assert ends.sum(axis=1) == approx([1, 1])
    assert ends[:, 0].min() < 0.5 and ends[:, 0].max() > 3


def test_one_variable_walks_on_the_graph():
    ax = path_of(tr.Objective(cp.square(cp.Variable())), 2.5, tr.BPM(1.0))
    assert line(ax, "run").get_xydata()[:3] == approx(
        np.array([[2.5, 6.25], [1.5, 2.25], [0.5, 0.25]])
    )
    x, y = backdrop(ax).T
    assert y == approx(x**2)
    assert drawn(ax, "active ball")[0].get_xydata() == approx(np.array([[1.5, 6.25], [3.5, 6.25]]))


def test_the_graph_ends_with_the_domain_and_a_start_outside_it_is_marked():
    ax = path_of(tr.Objective(cp.Variable() ** 3), -0.5, tr.BPM(1.0))
    assert backdrop(ax)[0] == approx([0, 0], abs=1e-7)
    assert list(line(ax, "start").get_xdata()) == [-0.5, -0.5]


def test_two_scalar_variables_name_the_axes_also_when_loaded(tmp_path):
    a, b = cp.Variable(name="$a_$"), cp.Variable(name="b")
    runs = tr.compare(
        tr.Objective(cp.norm(cp.hstack([a, b]))), {b: 3.6, a: 2.7}, {"run": tr.BPM(1)}
    )
    runs.save(tmp_path / "runs.npz")
    for shown in (runs, tr.load(tmp_path / "runs.npz")):
        ax = shown.plot("path", ax=Figure().add_subplot())
        ax.figure.draw_without_rendering()
        assert (ax.get_xlabel(), ax.get_ylabel()) == (r"\$a_\$", "b")
        assert line(ax, "run").get_xydata()[1] == approx([2.1, 2.8])


def test_a_complex_number_is_a_point_of_the_plane():
    ax = path_of(tr.Objective(cp.abs(cp.Variable(complex=True))), 2.7 + 3.6j, tr.BPM(1.0))
    assert line(ax, "run").get_xydata()[1] == approx([2.1, 2.8])
    assert ax.get_ylabel() == "imaginary part"


def test_neither_a_huge_ball_nor_a_far_minimiser_shrinks_the_path():
    huge_ball = path_of(cone(), START, tr.TRPPM(1e12, 1.0))
    far_minimiser = path_of(cone(), 1e5 * START, tr.BPM(1.0), max_iter=4)
    assert np.ptp(huge_ball.get_xlim()) < 10
    assert np.ptp(far_minimiser.get_xlim()) < 10


def test_a_start_at_the_minimiser_still_has_a_window():
    assert np.ptp(path_of(cone(), [0, 0], tr.BPM(1.0)).get_xlim()) > 1
