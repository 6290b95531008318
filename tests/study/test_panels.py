"""Figures of several comparisons, and the choice of colours and of a legend."""

import cvxpy as cp
import matplotlib.pyplot as plt
import pytest
from matplotlib.colors import to_rgba

import trppm_cvx as tr
from tests.study.pictures import (
    HOSTILE,
    START,
    cone,
    cone_runs,
    hostile_runs,
    line,
    overprinted,
    random_runs,
    texts_of,
)

KINDS = ["gap", "distance", "steps", "path"]


@pytest.mark.parametrize("kind", KINDS)
def test_colors_are_exact_and_the_other_runs_keep_their_own(kind):
    runs = cone_runs()
    ax = runs.plot(kind, colors={"PPM": "navy", "BPM": (1, 0, 1), "elsewhere": "red"}, legend=False)
    assert to_rgba(line(ax, "PPM").get_color()) == to_rgba("navy")
    assert to_rgba(line(ax, "BPM").get_color()) == (1, 0, 1, 1)
    assert line(ax, "TRPPM").get_color() == line(runs.plot(kind), "TRPPM").get_color()
    assert line(ax, "BPM").get_linewidth() > line(ax, "TRPPM").get_linewidth()
    assert not ax.figure.legends and not any(panel.get_legend() for panel in ax.figure.axes)


def test_colors_name_a_method_with_seeds_a_number_or_a_single_run():
    ax = random_runs().plot("path", colors={"random": "red"})
    assert ax.lines[0].get_color() == "#ff0000"
    runs = tr.compare(cone(), START, {1 / 3: tr.BPM(1 / 3)})
    assert runs.plot(colors={1 / 3: "red"}).lines[0].get_color() == "#ff0000"
    ax = runs[1 / 3].plot(colors={"BPM(radius=0.3333)": "red"})
    assert ax.lines[0].get_color() == "#ff0000"


@pytest.mark.parametrize(
    ("options", "cure"),
    [
        ({"colors": ["red"]}, "dict from label to colour"),
        ({"colors": {"PPM": "redd"}}, "'redd', which Matplotlib does not know"),
        ({"colors": {"trppm": "red"}}, "Did you mean TRPPM"),
        ({"colors": {}, "kind": "map"}, "takes no colors"),
        ({"legend": "upper right"}, "True or False"),
    ],
)
def test_a_bad_option_names_its_cure_and_leaves_no_figure(options, cure):
    with pytest.raises((TypeError, ValueError), match=cure):
        cone_runs().plot(**options)
    assert plt.get_fignums() == []


@pytest.fixture(scope="module")
def problems():
    """Four comparisons, whose methods come in different orders, and of which one lacks a method."""
    methods = {
        "short": tr.BPM(0.5),
        "long": tr.BPM(2),
        "PPM": tr.PPM(1),
        "Polyak": tr.Subgradient(),
    }
    orders = ["short long PPM Polyak", "Polyak PPM long short", "long Polyak", "PPM short"]
    return {
        title: tr.compare(cone(), START, {label: methods[label] for label in order.split()})
        for title, order in zip("abcd", orders, strict=True)
    }


def titled(figure):
    return [ax for ax in figure.axes if ax.get_title()]


def look(drawn):
    return drawn.get_color(), drawn.get_marker(), drawn.get_linewidth()


@pytest.mark.parametrize("kind", KINDS)
def test_panels_have_one_legend_and_a_method_looks_the_same_in_all(problems, kind):
    figure = tr.plot_panels(problems, kind)
    (legend,) = figure.legends
    assert [ax.get_title() for ax in titled(figure)] == list("abcd")
    assert not any(ax.get_legend() for ax in figure.axes)
    labels = [text.get_text() for text in legend.get_texts()]
    assert labels[:4] == ["short", "long", "PPM", "Polyak"] and len(set(labels)) == len(labels)
    named = dict(zip(labels, map(look, legend.legend_handles[:4]), strict=False))
    assert len(set(named.values())) == 4
    for ax, runs in zip(titled(figure), problems.values(), strict=True):
        assert [look(line(ax, label)) for label in runs] == [named[label] for label in runs]


@pytest.mark.parametrize("options", [{}, {"columns": 1}, {"columns": 4}, {"figsize": (3.15, 3.6)}])
def test_panels_fit_a_paper_in_legible_type(problems, options):
    figure = tr.plot_panels(problems, **options)
    texts, page = texts_of(figure), figure.bbox.padded(1)
    assert figure.get_figwidth() == (6.4 if options in ({}, {"columns": 4}) else 3.15)
    assert figure.axes[0].get_gridspec().ncols == options.get("columns", 2)
    assert min(text.get_fontsize() for text in texts) >= 7 and overprinted(figure) == []
    assert all(page.contains(*corner) for box in texts.values() for corner in box.corners())
    legend = figure.legends[0].get_window_extent()
    assert not any(legend.overlaps(ax.get_tightbbox()) for ax in figure.axes)


def test_panels_take_the_options_of_a_plot(problems):
    figure = tr.plot_panels(problems, against="subproblems", upto=1, colors={"long": "red"})
    assert [ax.get_xlabel() for ax in figure.axes] == ["", "", *["subproblems solved"] * 2]
    assert [bool(ax.get_ylabel()) for ax in figure.axes] == [True, False] * 2
    long = line(figure.axes[2], "long")
    assert long.get_color() == "#ff0000" and list(long.get_ydata()) == pytest.approx([4.5, 2.5])


def test_a_failure_and_a_seed_are_named_in_their_own_panel():
    x = cp.Variable()
    methods = {"BPM": tr.BPM(1), "PPM": tr.PPM(1)}
    far, near = (tr.compare(tr.Objective(cp.abs(x), [x >= 5]), x0, methods) for x0 in (0, 7))
    figure = tr.plot_panels({"far": far, "near": near})
    assert [ax.get_title() for ax in figure.axes] == ["far\nBPM (failed)", "near"]
    assert [text.get_text() for text in figure.legends[0].get_texts()][:2] == ["BPM", "PPM"]
    figure = tr.plot_panels({"seeds": random_runs()}, "path")
    assert figure.axes[0].get_title().startswith("seeds\nrandom (seed ")


def test_titles_and_labels_stay_text_unless_they_are_tex():
    runs = hostile_runs()
    figure = tr.plot_panels({"$x_$": runs, tr.TeX("$x_0$"): runs})
    figure.draw_without_rendering()
    assert [ax.get_title() for ax in figure.axes] == [r"\$x_\$", "$x_0$"]
    assert [text.get_text() for text in figure.legends[0].get_texts()][: len(HOSTILE)] == HOSTILE


def test_the_maps_of_sweeps_share_their_legend():
    grid = tr.sweep(cone(), START, radius=[1, 2], lam=[0.5, 4], max_iter=6)
    (legend,) = tr.plot_panels({"a": grid, "b": grid}, "map").legends
    assert len(legend.get_texts()) == 2


def test_what_cannot_be_panels_is_refused_and_leaves_no_figure(problems):
    for given, options, cure in [
        (problems["a"], {}, "dict from problem name to Comparison"),
        ({}, {}, "at least one"),
        (problems, {"columns": 0}, "columns must be at least 1"),
        (problems, {"figsize": 3}, "width, height"),
        (problems, {"colours": {}}, "Did you mean colors"),
        (problems, {"kind": "map"}, "in the panel 'a'"),
    ]:
        with pytest.raises((TypeError, ValueError), match=cure):
            tr.plot_panels(given, **options)
    assert plt.get_fignums() == []


def test_a_method_is_the_same_in_a_loaded_and_in_a_fresh_comparison(tmp_path):
    def swept():
        return tr.sweep(cone(), START, radius=[1], lam=[0.5, tr.CriticalLambda(0.5), lambda s: 0])

    for make in swept, lambda: tr.compare(cone(), START, {m: m for m in (tr.PPM(1), tr.BPM(2))}):
        (fresh := make()).save(tmp_path / "runs.npz")
        problems = {"loaded": tr.load(tmp_path / "runs.npz"), "fresh": fresh, "again": make()}
        figure = tr.plot_panels(problems, bounds=False)
        labels = [text.get_text() for text in figure.legends[0].get_texts()]
        assert labels[len(fresh) :] == ["ball went slack"] and "0x" not in "".join(labels)
        assert [ax.get_title() for ax in figure.axes] == list(problems)
        assert "–" not in tr.latex_table(problems)


def test_panels_keep_the_width_of_a_page_in_its_own_type_and_with_many_runs():
    grid = tr.sweep(cone(), START, radius=range(1, 8), lam=range(6), max_iter=2)
    with plt.rc_context({"font.size": 12}):
        figure = tr.plot_panels({"a": grid, "b": grid}, bounds=False)
    assert figure.get_figwidth() == 6.4
    assert "and 13 more" in [text.get_text() for text in figure.legends[0].get_texts()]
