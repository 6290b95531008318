"""Runs over several seeds show as NumPy's median and quartiles of gaps that are known exactly."""

import csv
import math
import re
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from pytest import approx

import trppm_cvx as tr
from tests.study.pictures import (
    START,
    cone,
    legend,
    line,
    random_gaps,
    random_radius,
    random_runs,
    strip,
)
from trppm_cvx.study.groups import quartiles

QUARTILES = [0.25, 0.5, 0.75]
BAND = "middle half of the seeds"


@pytest.fixture(scope="module")
def short():
    return random_runs(max_iter=3)


@pytest.fixture(scope="module")
def whole():
    return random_runs()


def edges(ax):
    """The lower and the upper edge of the one band."""
    (band,) = ax.collections
    heights = band.get_paths()[0].vertices[:-1, 1]
    return np.array([heights[: len(heights) // 2], heights[: len(heights) // 2 - 1 : -1]])


@settings(derandomize=True, deadline=None, database=None, max_examples=50)
@given(arrays(float, st.tuples(st.integers(1, 9), st.just(2)), elements=st.floats(-1e3, 1e3)))
def test_the_quartiles_are_numpys(rows):
    assert quartiles(rows) == approx(np.quantile(rows, QUARTILES, axis=0), abs=1e-10)


def test_an_infinite_value_is_large_and_a_missing_one_does_not_count():
    assert list(quartiles([3, math.inf, math.nan, 1])) == [2, 3, math.inf]


def test_each_method_runs_with_each_seed(short):
    assert list(short) == [(label, seed) for label in ("random", "fixed") for seed in range(5)]
    assert np.array([short["random", seed].gaps for seed in range(5)]) == approx(random_gaps(5, 3))


def test_the_table_has_one_row_for_each_method(short, whole):
    low, middle, high = np.quantile(random_gaps()[:, 3], QUARTILES)
    cell = f"{middle:.3g} ({low:.3g} to {high:.3g})"
    _, _, random, fixed, note = str(short).splitlines()
    assert random.startswith("random  max_iter") and cell in random
    assert fixed.split()[:4] == ["fixed", "max_iter", "3", "1.5"] and "5 seeds" in note
    for text in (short.to_latex(), short.to_latex(columns=["gap"]), short._repr_html_()):
        assert cell in text and text.count("random") == 1
    low, middle, high = np.quantile((random_gaps() > 0).sum(axis=1), QUARTILES)
    assert low < high and f" {middle:g} ({low:g} to {high:g}) " in str(whole)
    arrived = int((random_gaps()[:, 4] == 0).sum())
    assert f"{5 - arrived} max_iter, {arrived} converged" in str(random_runs(max_iter=4))


def test_a_seed_that_fails_or_is_unverified_is_not_hidden_by_the_median():
    def radius(state):
        if state.rng.uniform() > 0.9:
            raise ValueError("too rare")
        return 0.1

    runs = dict(tr.compare(cone(), START, {"a": tr.BPM(radius)}, seeds=5, max_iter=2))
    doubtful = tuple(replace(step, accurate=False) for step in runs["a", 0].steps)
    runs = tr.Comparison(runs | {("a", 0): replace(runs["a", 0], steps=doubtful)})
    assert [seed for (_, seed), run in runs.items() if run.status == "failed"] == [1, 4]
    assert "3 max_iter, 2 failed" in str(runs) and "a: seed 4: ValueError: too rare" in str(runs)
    assert "a: 2 of 7 steps could not be verified" in str(runs)
    assert {"a (2 of 5 failed)", "unverified step"} <= set(legend(runs.plot()))
    assert "too rare" in runs.to_html()


def test_csv_and_pandas_keep_every_run_beside_its_methods_band(short, tmp_path):
    short.to_csv(tmp_path / "runs.csv")
    with (tmp_path / "runs.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [(row["label"], int(row["seed"])) for row in rows] == list(short)
    assert [float(row["gap"]) for row in rows[:5]] == approx(random_gaps()[:, 3])
    band, names = np.quantile(random_gaps()[:, 3], QUARTILES), ["gap_q1", "gap_median", "gap_q3"]
    assert [float(rows[0][name]) for name in names] == approx(band)
    frame = short.to_frame()
    assert list(frame.index) == list(short) and frame.index.names == ["label", "seed"]
    assert list(frame.loc["random", 2][names]) == approx(band)


@pytest.mark.parametrize("kind", ["gap", "distance"])
def test_a_plot_has_the_median_in_a_band_and_an_ended_run_stays_where_it_is(kind, whole):
    ax, longest = whole.plot(kind), max(run.nit for run in whole.values())
    expected = np.quantile(random_gaps(5, longest), QUARTILES, axis=0)
    expected[expected == 0] = strip(ax)[1]
    assert line(ax, "random").get_ydata() == approx(expected[1])
    assert edges(ax) == approx(expected[[0, 2]])
    assert legend(ax)[:2] == ["random", "fixed"] and legend(ax).count(BAND) == 1
    assert ax.get_ylim()[0] < expected.min() and expected.max() < ax.get_ylim()[1]


def test_the_band_grows_with_the_steps_and_follows_the_median_cost(short):
    expected = np.quantile(random_gaps(5, 3), QUARTILES, axis=0)
    assert edges(short.plot(upto=2)) == approx(expected[[0, 2], :3])
    times = np.median([short["random", seed].times for seed in range(5)], axis=0)
    assert line(short.plot(against="seconds"), "random").get_xdata() == approx(times)
    lengths = np.quantile(-np.diff(random_gaps(5, 3)), QUARTILES, axis=0)
    ax = short.plot("steps")
    assert line(ax, "random").get_ydata() == approx(lengths[1])
    assert edges(ax) == approx(lengths[[0, 2]])


def test_a_path_is_that_of_the_median_seed(short, tmp_path):
    seed = np.argsort(random_gaps()[:, 3])[2]
    path = line(short.plot("path"), f"random (seed {seed})").get_xydata()
    assert np.linalg.norm(path, axis=1) == approx(random_gaps()[seed, :4])
    for kind in ("path", "gap"):
        short.animate(kind).save(tmp_path / "runs.gif")


def test_the_profile_and_the_map_take_the_median_cost(whole):
    steps = np.median((random_gaps() > 0).sum(axis=1))
    ax = tr.plot_profile({"cone": whole})
    assert legend(ax) == ["random", "fixed"]
    ratios = [it.get_xdata()[np.argmax(it.get_ydata())] for it in ax.lines]
    assert ratios[0] / ratios[1] == approx(steps / 5)
    grid = {(t, 0.0): tr.TRPPM(t, 0.0) for t in (random_radius, 2.0)}
    texts = tr.compare(cone(), START, grid, seeds=5).plot("map").texts
    assert [text.get_text() for text in texts] == [f"{steps:g}", "3"]


def test_the_report_shows_each_method_once_and_the_worst_verdict(short):
    page = short.to_html()
    assert len(re.findall(r"<details", page)) == 2 and 'class="claim fails"' not in page
    assert "Of 5 seeds, none fares worse than seed 0" in page
    run = short["random", 3]
    wrong = replace(run, steps=tuple(replace(step, radius=40.0) for step in run.steps))
    page = tr.Comparison({**short, ("random", 3): wrong}).to_html()
    assert 'class="claim fails"' in page and "none fares worse than seed 3" in page


def test_a_label_stays_tex_or_text_with_seeds():
    labels = tr.TeX(r"$t_0$"), "$a$ <b>"
    methods = dict.fromkeys(labels, tr.BPM(random_radius))
    runs = tr.compare(cone(), START, methods, seeds=2, max_iter=2)
    assert "$t_0$ &" in runs.to_latex() and r"\$a\$" in runs.to_latex()
    for kind in ("gap", "path"):
        tex, text = runs.plot(kind).get_legend().get_texts()[:2]
        assert tex.get_text().startswith("$t_0$") and tex.get_parse_math()
        assert text.get_text().startswith("$a$ <b>") and not text.get_parse_math()


def test_a_saved_comparison_keeps_its_seeds(short, tmp_path):
    short.save(tmp_path / "runs")
    loaded = tr.load(tmp_path / "runs")
    assert list(loaded) == list(short) and str(loaded) == str(short)
    assert (edges(loaded.plot()) == edges(short.plot())).all()


def test_runs_are_joined_by_their_own_seeds_and_other_pairs_are_not(short):
    runs = {("a", seed): short["random", seed] for seed in (0, 2, 4)}
    mixed = tr.Comparison(runs | {"b": short["fixed", 0], ("c", 1): short["fixed", 0]})
    assert legend(mixed.plot())[:3] == ["a", "b", "('c', 1)"] and "1 to 3 seeds" in str(mixed)
    assert len(mixed.to_frame()) == 5
    pairs = tr.compare(cone(), START, {(t, 0): tr.BPM(random_radius) for t in (1, 2)})
    assert legend(pairs.plot())[:2] == ["(1, 0)", "(2, 0)"] and "seed" not in pairs.to_frame()
    assert legend(random_runs(1).plot())[:2] == ["random", "fixed"]
    clash = tr.Comparison({**short, "fixed": short["fixed", 0]})
    assert len(str(clash).splitlines()) == 2 + 11


def test_runs_that_settle_are_shown_whole_beside_one_that_converges():
    f = cone()
    methods = {"exact": tr.BPM(2), "model": tr.ModelBased(tr.BPM(0.1), lambda state: f)}
    assert tr.compare(f, START, methods, max_iter=20).plot().get_xlim()[1] > 20


def test_an_interrupt_keeps_the_seeds_so_far():
    calls = iter(range(5))

    def interrupt(step):
        if next(calls) == 4:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as caught:
        random_runs(max_iter=2, callback=interrupt)
    assert "2 max_iter, 1 stopped" in str(caught.value.result)


@pytest.mark.parametrize(
    ("keywords", "error", "words"),
    [
        ({"seeds": 0}, ValueError, "seeds must be at least 1"),
        ({"seeds": [1, 2]}, TypeError, "seeds must be a whole number"),
        ({"seeds": 2, "seed": 1}, TypeError, "not both"),
    ],
)
def test_bad_seeds_are_refused(keywords, error, words):
    with pytest.raises(error, match=words):
        random_runs(**keywords)
