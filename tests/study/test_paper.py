"""Figures and tables that go into a paper as they are."""

import io
import math
import pickle
from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest
from matplotlib import rc_context
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from pytest import approx

import trppm_cvx as tr
from tests.study.pictures import START, cone, cone_runs, drawn, legend, line, overprinted, texts_of


@pytest.fixture(scope="module")
def runs():
    """On |x| from 4.5, one run arrives at step 12, and the other moves 0.05 in each of 40 steps."""
    return tr.compare(cone(), START, {"fast": tr.BPM(0.4), "slow": tr.PPM(20.0)}, max_iter=40)


@pytest.mark.parametrize("kind", ["gap", "distance", "steps"])
@pytest.mark.parametrize(("horizon", "last"), [(None, 15), (20, 20), (40, 40)])
def test_the_axis_ends_at_the_horizon_and_marks_the_run_that_goes_on(runs, kind, horizon, last):
    ax = runs.plot(kind, ax=Figure().add_subplot(), horizon=horizon)
    assert last <= ax.get_xlim()[1] <= 1.06 * last
    assert [list(mark.get_xdata()) for mark in drawn(ax, "run goes on")] == [[last]] * (last < 40)
    assert line(ax, "slow").get_xdata()[-1] == 40


def test_a_path_and_a_film_end_at_the_horizon(runs):
    assert len(line(runs.plot("path", horizon=3), "slow").get_xdata()) == 4
    assert [len(list(runs.animate("gap", horizon=h).new_frame_seq())) for h in (None, 3)] == [16, 4]
    with pytest.raises(ValueError, match="horizon"):
        runs.plot(horizon=2.5)


def test_the_distance_is_to_the_nearest_of_the_minimisers(runs):
    assert line(runs.plot("distance"), "slow").get_ydata() == approx(4.5 - 0.05 * np.arange(41))
    # The minimisers of |z[0]| are a line, and this run moves along it too.
    sideways = tr.Baseline(lambda f, x: iter(np.array([[2.0, 5], [1, 10]])))
    moved = tr.compare(cp.abs(cp.Variable(2)[0]), [3, 0], {"run": sideways}, max_iter=2)
    assert line(moved.plot("distance"), "run").get_ydata() == approx([3, 2, 1])
    with pytest.raises(ValueError, match="objective=f"):
        replace(runs["fast"], objective=None).plot("distance")


@pytest.mark.parametrize("layout", [None, "constrained"])
@pytest.mark.parametrize("kind", ["gap", "steps", "path"])
def test_in_a_column_the_legend_is_clear_of_the_axes_and_on_the_figure(runs, kind, layout):
    figure = Figure((3.3, 2.5), layout=layout)
    ax = runs.plot(kind, ax=figure.add_subplot())
    figure.draw_without_rendering()
    box = ax.get_legend().get_window_extent()
    assert not any(box.overlaps(panel.bbox) for panel in figure.axes)
    corners = [*box.corners(), *ax.yaxis.label.get_window_extent().corners()]
    assert all(figure.bbox.padded(1).contains(*corner) for corner in corners)
    assert sum(panel.bbox.height for panel in figure.axes) > 0.4 * figure.bbox.height


def test_only_our_figures_are_saved_with_truetype_fonts(runs):
    def has_type_3(figure):
        figure.savefig(file := io.BytesIO(), format="pdf")
        return b"/Type3" in file.getvalue()

    ours, other = runs.plot(ax=Figure().add_subplot()).figure, Figure().add_subplot().figure
    copy = pickle.loads(pickle.dumps(ours))
    assert list(map(has_type_3, (ours, copy, other))) == [False, False, True]


def test_a_page_of_several_is_encoded_for_the_fonts_that_its_file_will_embed(runs):
    figure, files = runs.plot(ax=Figure().add_subplot()).figure, [io.BytesIO(), io.BytesIO()]
    for file in files:
        with PdfPages(file, metadata={"CreationDate": None}) as pages:
            pages.savefig(figure)
        vars(figure).pop("savefig", None)
    assert files[0].getvalue() == files[1].getvalue()


def test_only_tex_is_mathematics_and_a_loaded_label_never_is(runs, tmp_path):
    both = tr.Comparison({tr.TeX("$t_0$"): runs["fast"], "$t_1$": runs["slow"]})
    both.save(tmp_path / "runs.npz")
    for shown, is_math in ((both, True), (tr.load(tmp_path / "runs.npz"), False)):
        texts = shown.plot().get_legend().get_texts()[:2]
        assert [text.get_parse_math() for text in texts] == [is_math, False]
        assert ("\n$t_0$ &" in shown.to_latex()) == is_math
        assert r"\$t\_1\$ &" in shown.to_latex()


def test_tex_that_matplotlib_lacks_is_shown_as_its_source(runs):
    with pytest.warns(UserWarning, match="text.usetex"):
        ax = tr.Comparison({tr.TeX(r"$\mine$"): runs["fast"]}).plot()
    ax.figure.draw_without_rendering()
    assert legend(ax)[0] == r"$\mine$"


def test_a_table_takes_columns_a_caption_and_a_path(runs, tmp_path):
    runs.to_latex(tmp_path / "t.tex", columns=["gap", "steps"], caption="5%", label="tab:a_b")
    text = (tmp_path / "t.tex").read_text()
    assert text.startswith(r"\begin{table}") and r"\caption{5\%}\label{tab:a_b}" in text
    assert r"method & gap & steps \\" in text and r"slow & 2.5 & 40 \\" in text
    assert r"40 & 0.05 & no \\" in runs["slow"].to_latex(columns=["length", "active"])
    with pytest.raises(ValueError, match="Did you mean gap"):
        runs.to_latex(columns=["gaps"])
    with pytest.raises(ValueError, match="cannot be a key"):
        runs.to_latex(label=r"}\input{x")


@pytest.mark.parametrize(
    ("label", "source"),
    [
        ("t₀ ≠ ℓ", r"t\textsubscript{0} \ensuremath{\neq} \ensuremath{\ell}"),
        ("方", r"\ifdefined\Umathchar 方\else[U+65B9]\fi{}"),
    ],
)
def test_a_label_needs_no_character_that_pdflatex_lacks(runs, label, source):
    assert f"\n{source} &" in tr.Comparison({label: runs["fast"]}).to_latex()


def test_lam_goes_from_first_to_last_and_a_method_has_few_digits():
    run = tr.minimize(cone(), START, tr.TRPPM(1 / 3, lambda s: 1 / (s.k + 1)), max_iter=4)
    assert "1 to 0.25" in str(tr.Comparison({"run": run}))
    assert "TRPPM(radius=0.3333, lam" in str(run) and repr(1 / 3) in run.method


def test_a_sweep_takes_rules_which_label_its_axis(tmp_path):
    rule = tr.CriticalLambda(0.25)
    grid = tr.sweep(cone(), START, radius=[2, math.inf], lam=[rule, 0.1])
    assert list(grid) == [(2, rule), (2, 0.1), (math.inf, 0.1)]
    assert grid[2, rule].steps[0].lam == approx(0.25 / 2)
    assert "needs a finite radius" in str(grid)
    grid.save(tmp_path / "grid.npz")
    for shown in (grid, tr.load(tmp_path / "grid.npz")):
        ticks = [tick.get_text() for tick in shown.plot("map").get_yticklabels()]
        assert ticks == ["0.1", "CriticalLambda\n(fraction=0.25)"]
        assert r"$t$ & $\lambda$ & status" in shown.to_latex()
        assert "\n$\\infty$ & 0.1 & converged" in shown.to_latex()
    with pytest.raises(ValueError, match="rule for lam"):
        tr.sweep(cone(), START, radius=[rule])
    with pytest.raises(ValueError, match="finite radius"):
        tr.sweep(cone(), START, radius=math.inf, lam=rule)


@pytest.mark.parametrize("size", [(3.3, 2.0), (3.3, 2.5), (5, 3.5)])
@pytest.mark.parametrize("kind", ["gap", "distance", "steps"])
def test_the_name_of_the_strip_for_zero_overprints_no_tick(kind, size):
    # The last gap before zero lies anywhere within a decade.
    for last in np.geomspace(0.01, 0.1, 4):
        figure = Figure(size, layout="constrained")
        run = tr.minimize(cp.abs(cp.Variable()), 30 + last, tr.BPM(10))
        run.plot(kind, ax=figure.add_subplot(), legend=False)
        assert any("approx 0" in text.get_text() for text in texts_of(figure))
        assert overprinted(figure) == []


@pytest.mark.parametrize("font_size", [8, 10])
@pytest.mark.parametrize("kind", ["gap", "steps", "path", "map"])
def test_in_a_column_all_type_has_seven_points_and_none_overprints(kind, font_size):
    radii, lams = np.geomspace(0.0123, 4, 7), [0, 0.1, 10, 1000]
    shown = tr.sweep(cone(), START, radius=radii, lam=lams, max_iter=100) if kind == "map" else None
    with rc_context({"font.size": font_size}):
        figure = Figure((3.3, 2.8), layout="constrained")
        (shown or cone_runs()).plot(kind, ax=figure.add_subplot())
        assert min(text.get_fontsize() for text in texts_of(figure)) >= 7
        assert overprinted(figure) == []
    assert kind != "map" or {"2", "54"} <= {text.get_text() for text in texts_of(figure)}
