import dataclasses
import io
import math

import cvxpy as cp
import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.figure import Figure
from pytest import approx

import trppm_cvx as tr
from tests.study.pictures import (
    HOSTILE,
    START,
    cone,
    cone_runs,
    drawn,
    hostile_runs,
    legend,
    line,
    strip,
)

KINDS = ["gap", "steps", "path"]
CRITICAL = r"critical $\lambda^*$"

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture(scope="module")
def runs():
    return cone_runs()


@pytest.fixture
def ax():
    return Figure().add_subplot()


def look(ax, label):
    return line(ax, label).get_markeredgecolor(), line(ax, label).get_marker()


def rendered(ax):
    """The SVG of the figure, with its text as text."""
    image = io.StringIO()
    with plt.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(image, format="svg")
    return image.getvalue()


def test_the_gap_is_on_a_log_scale_with_a_strip_for_zero(runs, ax):
    runs.plot("gap", ax=ax)
    name, zero = strip(ax)
    assert ax.get_yscale() == "log"
    assert line(ax, "BPM").get_ydata() == approx([4.5, 3.5, 2.5, 1.5, 0.5, zero], rel=1e-9)
    assert name == r"$\approx 0$"
    assert ax.get_ylim()[0] < zero < 0.5
    assert min(ax.get_yticks()) > zero


def test_only_the_tightest_bound_that_applies_is_drawn(runs, ax):
    runs.plot("gap", ax=ax)
    _, of_bpm, _ = (bound.get_ydata() for bound in drawn(ax, "tightest bound"))
    linear = 4.5 * (1 + 1 / 4.5) ** -np.arange(6.0)
    path_length = 4.5 * np.exp(-2 * (np.array([0, 1, 2, 3, 4, 4.5]) / 4.5) ** 2)
    assert of_bpm == approx([*linear[:3], *path_length[3:]], rel=1e-7)


def test_a_star_marks_the_first_slack_step_of_each_run_that_has_a_ball(runs, ax):
    runs.plot("gap", ax=ax)
    assert [list(star.get_xdata()) for star in drawn(ax, "ball went slack")] == [[5], [5]]


def test_tiny_true_gaps_are_not_taken_for_rounding(ax):
    f = tr.Objective(cp.Variable() ** 4 / 4, f_inf=0.0)
    run = tr.minimize(f, 2.0, tr.BPM(lambda state: abs(state.x) / 2), max_iter=20, tol=0)
    run.plot(ax=ax)
    assert ax.lines[0].get_ydata() == approx(4 * 16.0 ** -np.arange(21), rel=1e-6, abs=0)


def test_the_noise_after_a_landing_goes_in_the_strip_and_keeps_the_scale(runs, ax):
    values = np.array([4.5, 3.5, 2.5, 3e-11, -2e-13, 1e-16])
    dataclasses.replace(runs["BPM"], values=values, objective=None, saved_f_inf=0.0).plot(ax=ax)
    name, zero = strip(ax)
    assert list(ax.lines[0].get_ydata()) == [4.5, 3.5, 2.5, zero, zero, zero]
    assert name == r"$\approx 0$" and zero > 0.1


def test_the_last_digits_of_a_solved_minimum_do_not_make_it_look_false(ax):
    problem = tr.load_problem("ql")
    tr.minimize(problem.objective, problem.x0, tr.PPM(0.27)).plot(ax=ax)
    assert strip(ax)[0] == r"$\approx 0$"


def test_a_gap_that_the_table_prints_as_zero_is_drawn_as_zero(ax):
    # The last value is 2e-11 under the minimum, which is rounding beside the first value, 5,000.
    points = np.array([1e-3, 1e-6, 1e-8, 0.0])
    run = tr.minimize(cp.abs(cp.Variable()), 5e3, tr.Baseline(lambda f, x: iter(points)))
    run = dataclasses.replace(run, objective=None, saved_f_inf=2e-11)
    run.plot(ax=ax)
    assert strip(ax)[0] == r"$\approx 0$" and " 0 " in str(tr.Comparison({"run": run}))


def test_values_under_a_false_minimum_do_not_pass_for_zero(runs, ax):
    dataclasses.replace(runs["BPM"], objective=None, saved_f_inf=1.0).plot(ax=ax)
    assert strip(ax)[0] == r"$\leq 0$"


def test_an_unbounded_f_shows_its_values_and_no_gap(ax):
    f = tr.Objective(cp.Variable())
    tr.compare(f, 0.0, {"BPM": tr.BPM(2.0)}, max_iter=3).plot(ax=ax)
    assert line(ax, "BPM").get_ydata() == approx([0, -2, -4, -6])
    assert ax.get_yscale() == "linear"
    assert "no minimum" in ax.get_ylabel()


def test_steps_shows_lengths_radii_lam_and_the_critical_lam(runs, ax):
    runs.plot("steps", ax=ax)
    _, lower = ax.figure.axes
    _, zero = strip(lower)
    assert line(ax, "TRPPM").get_ydata() == approx([1, 1, 1, 1, 0.5], rel=1e-9)
    assert [list(radii.get_ydata()) for radii in drawn(ax, "radius $t$")] == [[1] * 5] * 2
    assert list(line(lower, "TRPPM").get_ydata()) == [0.25] * 5
    assert list(line(lower, "BPM").get_ydata()) == [zero] * 5
    assert drawn(lower, CRITICAL)[1].get_ydata() == approx([1, 1, 1, 1, zero], rel=1e-8)


def test_the_critical_lam_of_a_slack_step_is_solved_for(ax):
    tr.minimize(cone(), START, tr.TRPPM(2.0, 4.0), max_iter=3).plot("steps", ax=ax)
    assert line(ax.figure.axes[1], CRITICAL).get_ydata() == approx([0.5] * 3, rel=1e-8)


def test_a_tiny_lam_that_the_user_chose_is_not_taken_for_rounding(ax):
    method = tr.TRPPM(1.0, lambda state: [0.5, 1e-12][state.k])
    tr.compare(cone(), START, {"run": method}, max_iter=2).plot("steps", ax=ax)
    assert list(line(ax.figure.axes[1], "run").get_ydata()) == [0.5, 1e-12]


def test_steps_stays_inside_the_room_that_it_is_given(runs):
    figure = Figure()
    for ax in (figure.add_subplot(2, 2, 2), figure.add_axes((0.1, 0.1, 0.3, 0.3))):
        space = ax.get_position().padded(1e-9)
        runs.plot("steps", ax=ax)
        upper, lower = ax.get_position(), figure.axes[-1].get_position()
        assert lower.y1 < upper.y0
        assert all(space.contains(*corner) for corner in [*upper.corners(), *lower.corners()])


@pytest.mark.parametrize("kind", KINDS)
def test_a_plot_returns_the_axes_it_was_given_and_opens_no_figure(runs, kind, ax):
    assert runs.plot(kind, ax=ax) is ax
    assert plt.get_fignums() == []
    assert legend(ax)[:3] == ["PPM", "BPM", "TRPPM"]


@pytest.mark.parametrize("kind", KINDS)
def test_a_plot_of_its_own_keeps_its_legend_on_the_figure(runs, kind):
    ax = runs["TRPPM"].plot(kind)
    assert ax.figure is plt.gcf()
    ax.figure.draw_without_rendering()
    assert all(ax.figure.bbox.contains(*c) for c in ax.get_legend().get_window_extent().corners())


def test_a_method_keeps_its_look_in_every_plot_and_order(runs):
    backwards = tr.Comparison(dict(reversed(list(runs.items()))))
    looks = [
        [look(ax, label) for label in runs]
        for ax in (runs.plot("gap"), runs.plot("steps"), backwards.plot("path"))
    ]
    assert looks[0] == looks[1] == looks[2]
    assert all(len(set(part)) == 3 for part in zip(*looks[0], strict=True))


def test_bpm_shows_from_under_trppm(runs, ax):
    runs.plot("gap", ax=ax)
    under, over = line(ax, "BPM"), line(ax, "TRPPM")
    assert under.get_zorder() < over.get_zorder()
    assert under.get_linewidth() > 2 * over.get_linewidth()
    assert under.get_markersize() > 1.5 * over.get_markersize()


def test_a_sweep_gets_distinct_looks_and_a_legend_that_fits(runs):
    labels = [f"run {index}" for index in range(32)]
    loaded = dataclasses.replace(runs["TRPPM"], objective=None, saved_f_inf=0.0)
    ax = tr.Comparison(dict.fromkeys(labels, loaded)).plot()
    assert len({look(ax, label) for label in labels}) == 32
    named = sum(text in labels for text in legend(ax))
    assert f"and {32 - named} more" in legend(ax)


@pytest.mark.parametrize("kind", KINDS)
def test_a_second_plot_on_the_same_axes_adds_to_the_first(kind, ax):
    f = cone()
    for label, radius in [("long", 2.0), ("short", 1.1)]:
        tr.compare(f, START, {label: tr.BPM(radius)}).plot(kind, ax=ax)
    assert legend(ax)[:2] == ["long", "short"]
    assert look(ax, "long") != look(ax, "short")
    assert len(ax.figure.axes) == (2 if kind == "steps" else 1)
    if kind == "gap":
        assert line(ax, "long").get_ydata()[-1] == line(ax, "short").get_ydata()[-1] == strip(ax)[1]


@pytest.mark.parametrize("kind", KINDS)
def test_labels_stay_text(kind, ax):
    hostile_runs().plot(kind, ax=ax)
    assert legend(ax)[: len(HOSTILE)] == HOSTILE
    assert ">$x_$<" in rendered(ax)
    ax.legend()  # as a user does to move it
    assert ">$x_$<" in rendered(ax)
    assert "_x<" in rendered(ax)


def test_unverified_steps_are_crossed_out(runs, ax):
    steps = list(runs["BPM"].steps)
    steps[2] = dataclasses.replace(steps[2], accurate=False)
    dataclasses.replace(runs["BPM"], steps=tuple(steps)).plot(ax=ax)
    assert line(ax, "unverified step").get_xydata() == approx(np.array([[3, 1.5]]))


@pytest.mark.parametrize("kind", KINDS)
def test_a_run_that_failed_at_once_is_drawn_and_says_so(kind, ax):
    x = cp.Variable(2)
    runs = tr.compare(tr.Objective(cp.norm1(x), [x >= 5]), [0, 0], {"far": tr.BPM(1.0)})
    assert runs["far"].nit == 0
    runs.plot(kind, ax=ax)
    assert ">far (failed)<" in rendered(ax)


@pytest.mark.parametrize("kind", KINDS)
def test_a_loaded_run_is_drawn_without_what_needs_the_objective(runs, kind, ax, tmp_path):
    runs.save(tmp_path / "runs.npz")
    tr.load(tmp_path / "runs.npz").plot(kind, ax=ax)
    whole = runs.plot(kind)
    assert line(ax, "TRPPM").get_xydata()[:5] == approx(line(whole, "TRPPM").get_xydata()[:5])
    assert not {"tightest bound", CRITICAL, "nearest minimiser"} & set(legend(ax))
    assert not ax.collections


def test_a_changed_parameter_does_not_lend_an_old_run_new_contours(ax):
    x, centre = cp.Variable(2), cp.Parameter(2, value=np.zeros(2))
    run = tr.minimize(tr.Objective(cp.norm(x - centre)), START, tr.BPM(2.0))
    centre.value = np.ones(2)
    contours = run.plot("path", ax=ax).collections[-1]
    for level, circle in zip(contours.levels, contours.get_paths(), strict=True):
        assert np.linalg.norm(circle.vertices, axis=1) == approx(level, abs=0.02)


def test_wrong_arguments_are_named_and_leave_no_figure(runs):
    with pytest.raises(ValueError, match='"steps", "path" or "map", not \'gaps\''):
        runs.plot("gaps")
    with pytest.raises(TypeError, match="ax must be one Matplotlib Axes, not Figure"):
        runs.plot(ax=Figure())
    with pytest.raises(ValueError, match="radius"):
        tr.plot_displacement(cone(), START, radius=-1)
    with pytest.raises(ValueError, match="upto"):
        runs.plot(upto=1.5)
    assert plt.get_fignums() == []


def test_displacement_follows_its_closed_form_and_marks_the_critical_lam(ax):
    f = tr.Objective(cp.sum_squares(cp.Variable(2)) / 2)
    assert tr.plot_displacement(f, START, radius=1.5, ax=ax) is ax
    lams, phi = ax.lines[0].get_data()
    assert phi == approx(4.5 / (1 + lams), rel=1e-9)
    assert line(ax, CRITICAL + " = 2").get_xydata() == approx(np.array([[2, 1.5]]))
    assert list(line(ax, "radius $t$ = 1.5").get_ydata()) == [1.5, 1.5]


@pytest.mark.parametrize("radius", [None, math.inf, 10.0])
def test_displacement_marks_no_critical_lam_if_the_ball_is_never_active(radius, ax):
    lams, phi = tr.plot_displacement(cone(), START, radius=radius, ax=ax).lines[0].get_data()
    assert phi == approx(np.minimum(4.5, 1 / lams), rel=1e-9)
    assert not any("critical" in text for text in legend(ax))


def test_displacement_is_drawn_for_an_unbounded_f_and_at_a_minimiser():
    slope = tr.plot_displacement(tr.Objective(3 * cp.Variable()), 0.0, radius=1.0)
    lams, phi = slope.lines[0].get_data()
    assert phi == approx(3 / lams, rel=1e-9)
    assert tr.plot_displacement(cone(), [0, 0], radius=1.0).lines[0].get_ydata() == approx(0)


def test_the_growth_of_huber_lies_between_the_two_bounds(ax):
    assert tr.plot_growth(cp.huber(cp.Variable()), 10, ax=ax) is ax
    (distances, upper), (_, lower) = (each.get_data() for each in ax.lines)
    gaps, proven = np.where(distances < 1, distances**2, 2 * distances - 1), np.isfinite(lower)
    assert distances[[0, -1]] == approx([0.1, 10]) and upper == approx(gaps, rel=1e-6)
    assert proven.all() and (gaps / 5 < lower).all() and (lower <= gaps * (1 + 1e-9)).all()
    assert ax.get_xscale() == ax.get_yscale() == "log"


def test_the_growth_is_proven_by_projections_only_on_request(ax):
    for proven in (False, True):
        ax.clear()
        upper, lower = tr.plot_growth(cp.norm(cp.Variable(2)), [3, 4], ax=ax, proven=proven).lines
        assert upper.get_ydata() == pytest.approx(upper.get_xdata(), rel=1e-5)
        assert (lower.get_ydata() > 0.9 * lower.get_xdata()).all() == proven


def test_an_indicator_says_why_it_has_no_growth_to_draw(ax):
    tr.plot_growth(tr.load_problem("indicator"), ax=ax).figure.canvas.draw()
    assert "no growth to draw" in ax.texts[0].get_text()
