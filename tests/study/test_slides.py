"""Plots for a lecture: built up step by step, played, projected, and in large type."""

import cvxpy as cp
import matplotlib.pyplot as plt
import numpy as np
import pytest
from PIL import Image
from pytest import approx

import trppm_cvx as tr
from tests.study.pictures import START, cone, cone_runs, legend, line


def balls(ax):
    return [(*patch.center, patch.width / 2) for patch in ax.patches if patch.get_visible()]


@pytest.mark.parametrize("kind", ["gap", "path", "steps"])
@pytest.mark.parametrize("upto", [0, 2])
def test_upto_shows_the_first_steps_on_the_axes_of_the_whole_run(kind, upto):
    runs = cone_runs()
    whole, part = runs.plot(kind), runs.plot(kind, upto=upto)
    assert (part.get_xlim(), part.get_ylim()) == (whole.get_xlim(), whole.get_ylim())
    count = upto + (kind != "steps")
    assert line(part, "BPM").get_xydata() == approx(line(whole, "BPM").get_xydata()[:count])


def test_bounds_can_be_left_out():
    assert "tightest bound" in legend(cone_runs().plot("gap"))
    assert not any("bound" in text for text in legend(cone_runs().plot("gap", bounds=False)))


def test_an_animation_has_a_frame_for_each_iterate_and_saves_as_a_gif(tmp_path):
    animation = cone_runs().animate()
    animation.save(tmp_path / "run.gif")
    with Image.open(tmp_path / "run.gif") as gif:
        assert gif.n_frames == 6
    player = animation._repr_html_()
    assert player.count("data:image/png") == 6
    assert "<link" not in player and "<i class" not in player


def test_the_ball_moves_and_the_path_grows():
    animation = tr.minimize(cone(), START, tr.BPM(1)).animate()
    ax = plt.gca()
    for k in (1, 3):
        animation._func(k)
        assert max(len(drawn.get_xdata()) for drawn in ax.lines) == k + 1
        assert balls(ax)[-1] == approx((*START * (1 - (k - 1) / 4.5), 1), abs=1e-9)


def test_an_accelerated_ball_is_drawn_where_it_was_centred():
    run = tr.minimize(cone(), START, tr.Accelerated(tr.BPM(0.3)), max_iter=5)
    assert run.steps[-1].centre != approx(run.iterates[-2], abs=0.01)
    drawn = np.array(balls(run.plot("path")))[:, :2]
    assert drawn == approx(np.array([step.centre for step in run.steps]))


def test_a_path_in_a_plane_of_a_larger_space_keeps_its_lengths():
    plane = np.linalg.qr(np.random.default_rng(0).normal(size=(7, 2)))[0]
    f = tr.Objective(cp.norm1(plane.T @ cp.Variable(7)))
    run = tr.minimize(f, plane @ [3, 1], tr.BPM(0.5))
    ax = run.plot("path")
    points = max((drawn.get_xydata() for drawn in ax.lines), key=len)
    assert np.linalg.norm(np.diff(points, axis=0), axis=1) == approx([s.length for s in run.steps])
    assert "projection" in ax.get_xlabel() and "projection" in ax.get_ylabel()


@pytest.mark.parametrize("kind", ["gap", "path"])
def test_in_large_type_the_legend_hides_no_iterate(kind):
    with plt.rc_context({"font.size": 20}):
        ax = tr.compare(tr.load_problem("ql"), max_iter=15).plot(kind)
        ax.figure.draw_without_rendering()
        box = ax.get_legend().get_window_extent()
    points = np.vstack([line(ax, label).get_xydata() for label in ("PPM", "BPM", "TRPPM")])
    assert not any(box.contains(*point) for point in ax.transData.transform(points))
    assert ax.figure.bbox.padded(1).contains(*box.p0) and ax.figure.bbox.padded(1).contains(*box.p1)
    assert ax.bbox.height > 0.4 * ax.figure.bbox.height


@pytest.mark.parametrize("upto", [0, None])
@pytest.mark.parametrize("kind", ["gap", "steps", "path"])
def test_long_runs_with_nothing_yet_to_show_are_drawn(kind, upto):
    methods = {"BPM": tr.BPM(0.01), "no lam": tr.Subgradient(0.01)}
    ax = tr.compare(cone(), START, methods, max_iter=50).plot(kind, upto=upto)
    ax.figure.draw_without_rendering()
    assert line(ax, "BPM").get_xydata().shape[0] in ((50, 51) if upto is None else (0, 1))
