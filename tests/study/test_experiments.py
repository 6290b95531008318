"""Sweeps, their map, performance profiles and LaTeX tables."""

import math

import cvxpy as cp
import numpy as np
import pytest
from pytest import approx

import trppm_cvx as tr
from tests.study.pictures import HOSTILE, START, cone, cone_runs, hostile_runs, legend, line


def test_a_sweep_is_labelled_by_floats_and_holds_both_ends():
    runs = tr.sweep(cone(), START, radius=np.array([1, np.inf]), lam=[0, 2], gap_tol=1e-9)
    assert {type(number) for label in runs for number in label} == {float}
    steps = {label: run.nit for label, run in runs.items()}
    assert steps == {(1, 0): 5, (1, 2): 9, (math.inf, 0): 1, (math.inf, 2): 9}


@pytest.mark.parametrize("scale", [1e-4, 1, 1e5])
def test_the_default_lists_follow_the_scale_of_the_problem(scale):
    # Here t is 0.45 scale, and lam* is 1 / t.
    radii, lams = zip(*tr.sweep(cone(), scale * START, max_iter=0), strict=True)
    assert min(radii) < 0.45 * scale < sorted(set(radii))[-2] < max(radii) == math.inf
    assert 0 == min(lams) < sorted(set(lams))[1] < 1 / (0.45 * scale) < max(lams)


@pytest.mark.parametrize("lists", [{"radius": []}, {"radius": [0]}, {"lam": [-1]}])
def test_a_bad_list_is_refused(lists):
    with pytest.raises(ValueError, match=next(iter(lists))):
        tr.sweep(cone(), START, **lists)


def test_the_map_shows_the_steps_the_unfinished_runs_and_the_critical_curve():
    runs = tr.sweep(cone(), START, radius=[1, 2, 4], lam=[0.25, 0.5, 1], gap_tol=1e-9, max_iter=4)
    ax = runs.plot("map")
    cells = {text.get_position(): text.get_text() for text in ax.texts}
    assert [cells[x, 0] for x in range(3)] == [">4", "3", "2"]
    assert [cells[x, 2] for x in range(3)] == [">4"] * 3
    assert len(ax.patches) == 5 and "did not finish" in legend(ax)
    # lam* = 1 / t, which is the diagonal of this grid.
    x, y = ax.lines[0].get_data()
    assert (x[0], x[-1]) == approx((0, 2)) and x + y == approx(2, abs=1e-6)
    with pytest.raises(ValueError, match=r"labelled \(t, lam\)"):
        cone_runs().plot("map")


def needing(steps):
    """A method that solves |x| in exactly this many steps, or never."""
    return tr.Baseline(lambda f, x: iter([x] * (steps - 1) + [0 * x] if steps else [x]))


def test_the_profile_of_a_table_worked_out_on_paper():
    #      steps          ratios
    #      A   B          A    B
    # p    2   4          1    2
    # q    9   3          3    1
    # r    5   5          1    1
    # s    -   7          inf  1
    table = {"p": (2, 4), "q": (9, 3), "r": (5, 5), "s": (0, 7)}
    comparisons = {
        name: tr.compare(cp.abs(cp.Variable()), 1, {"A": needing(a), "B": needing(b)})
        for name, (a, b) in table.items()
    }
    ax = tr.plot_profile(comparisons)
    assert line(ax, "A").get_xydata()[:-1].tolist() == [[1, 0.5], [3, 0.75]]
    assert line(ax, "B").get_xydata()[:-1].tolist() == [[1, 0.75], [2, 1]]
    assert line(ax, "A").get_drawstyle() == "steps-post"
    with pytest.raises(TypeError, match="dict from problem name"):
        tr.plot_profile(comparisons["p"])


@pytest.mark.parametrize(("against", "record"), [("seconds", "times"), ("subproblems",) * 2])
def test_a_gap_plot_against_a_cost(against, record):
    runs = cone_runs()
    drawn = line(runs.plot("gap", against=against), "TRPPM")
    assert drawn.get_xdata() == approx(getattr(runs["TRPPM"], record))


def test_a_latex_table_has_its_rules_and_keeps_labels_as_text():
    text = hostile_runs().to_latex()
    assert [text.count(rule) for rule in (r"\toprule", r"\midrule", r"\bottomrule")] == [1, 1, 1]
    rows = text.partition("\\midrule\n")[2].splitlines()[: len(HOSTILE)]
    assert [row.split(" & ")[0] for row in rows] == [
        r"\textless{}b\textgreater{}",
        r"\$x\_\$",
        r"\_x",
        r"\textless{}/script\textgreater{}",
        "=1+1",
        r"\{\{ 7*7 \}\}",
        r"\textbackslash{}\$a\$ \& \textbackslash{}frac",
    ]
