import csv
import math
import sys
from dataclasses import replace
from xml.etree import ElementTree

import cvxpy as cp
import pytest
from pytest import approx

import trppm_cvx as tr
from tests.study.runs import cone, raising
from trppm_cvx.study.tables.display import summarise


@pytest.fixture(scope="module")
def comparison():
    methods = {"ball": tr.BPM(2.0), "prox": tr.PPM(lambda state: 2.0 ** (state.k + 1))}
    return tr.compare(*cone(), methods, max_iter=2)


def read_csv(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_the_comparison_shows_status_steps_gap_lam_longest_step_and_time(comparison):
    table = summarise(comparison)
    assert table.header == ("method", "status", "steps", "final gap", "lam", "longest step", "time")
    assert [row[:-1] for row in table.rows] == [
        ("ball", "max_iter", "2", "1", "0", "2"),
        ("prox", "max_iter", "2", "4.25", "2 to 4", "0.5"),
    ]
    assert table.rows[0][-1] == f"{comparison['ball'].seconds:.3f} s"
    assert str(comparison) == str(table)


def test_a_run_prints_its_iterates_and_how_it_ended():
    run = tr.minimize(*cone(), tr.BPM(2.0))
    lines = str(run).splitlines()
    assert [line.split() for line in lines[2:5]] == [
        ["0", "6", "5"],
        ["1", "4", "3", "2", "0", "2", "active"],
        ["2", "2", "1", "2", "0", "2", "active"],
    ]
    assert lines[5].endswith("slack")
    assert "converged, 3 steps" in lines[6]
    assert lines[7] == run.message


def test_a_long_run_prints_its_two_ends():
    lines = str(tr.minimize(*cone(), tr.BPM(0.1), max_iter=20)).splitlines()
    assert " ".join(line.split()[0] for line in lines[2:-2]) == "0 1 2 3 4 5 ... 15 16 17 18 19 20"


def test_failures_and_unverified_steps_are_noted_under_the_table(comparison):
    run = comparison["ball"]
    doubtful = replace(run, steps=(run.steps[0], replace(run.steps[1], accurate=False)))
    broken = tr.compare(*cone(), {"broken": tr.BPM(raising)})["broken"]
    text = str(tr.Comparison({"doubtful": doubtful, "broken": broken}))
    assert "doubtful: 1 of 2 steps could not be verified" in text
    assert "broken: RuntimeError: no third radius" in text
    assert "1 of 2 steps could not be verified" in str(doubtful)


@pytest.mark.parametrize(("excess", "shown"), [(1e-15, "0"), (1e-7, "-1e-07")])
def test_a_negative_gap_is_shown_unless_it_is_rounding(excess, shown):
    run = replace(tr.minimize(*cone(), tr.BPM(2.0)), objective=None)
    assert summarise({"run": replace(run, saved_f_inf=run.fun + excess)}).rows[0][3] == shown


def test_an_unbounded_function_has_values_and_no_gaps():
    runs = tr.compare(tr.Objective(cp.Variable()), 0, {"down": tr.BPM(1.0)}, max_iter=3)
    table = summarise(runs)
    assert (table.header[3], table.rows[0][3]) == ("final value", "-3")
    assert "gap" not in str(runs["down"]).splitlines()[0]
    assert math.isnan(runs.to_frame().loc["down", "gap"])


def test_a_gap_is_never_measured_from_the_minimum_of_a_changed_model():
    z, floor = cp.Variable(), cp.Parameter(value=0.0)
    runs = tr.compare(tr.Objective(cp.abs(z) + floor), 5, {"run": tr.BPM(1.0)}, max_iter=2)
    assert summarise(runs).rows[0][3] == "3"
    floor.value = -10.0
    assert summarise(runs).rows[0][3] == "3"


def test_frames_hold_the_numbers(comparison):
    overview = comparison.to_frame()
    assert list(overview.index) == ["ball", "prox"]
    numbers = overview.loc["prox", ["steps", "value", "gap", "lam_min", "lam_max", "longest_step"]]
    assert list(numbers) == approx([2, 5.25, 4.25, 2, 4, 0.5], rel=1e-9)
    history = comparison["prox"].to_frame()
    assert list(history["gap"]) == approx([5, 4.5, 4.25], rel=1e-9)
    assert list(history["radius"][1:]) == [math.inf, math.inf]
    assert list(history[~history["active"]].index) == [1, 2]


def test_csv_keeps_every_digit_and_needs_no_pandas(comparison, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    run = comparison["prox"]
    run.to_csv(tmp_path / "run.csv")
    rows = read_csv(tmp_path / "run.csv")
    assert [float(row["value"]) for row in rows] == list(run.values)
    assert [row["radius"] for row in rows] == ["", "inf", "inf"]
    with pytest.raises(ImportError, match=r'pip install "\.\[pandas\]"'):
        run.to_frame()


@pytest.mark.parametrize(
    ("label", "cell"),
    [
        ("=1+1", "'=1+1"),
        ("+1", "'+1"),
        ("-A1", "'-A1"),
        (" @SUM(A1)", "' @SUM(A1)"),
        ("\t=1", r"\t=1"),
        ('λ, "small"', 'λ, "small"'),
    ],
)
def test_a_label_stays_text_in_a_spreadsheet(comparison, tmp_path, label, cell):
    negative = replace(comparison["ball"], values=-comparison["ball"].values)
    tr.Comparison({label: negative}).to_csv(tmp_path / "runs.csv")
    (row,) = read_csv(tmp_path / "runs.csv")
    assert row["label"] == cell
    assert float(row["value"]) == negative.fun


def test_a_label_stays_text_in_a_terminal(comparison):
    run = comparison["ball"]
    text = str(tr.Comparison({"\x1b[2J\nx\x9b\u202e\ud800": run, "半径": run, "abcd": run}))
    _, _, odd, wide, narrow = text.split("\n")
    assert odd.startswith(r"\x1b[2J\nx\x9b\u202e\ud800 ")
    assert wide.removeprefix("半径") == narrow.removeprefix("abcd")


def test_a_label_stays_text_in_a_notebook(comparison):
    label = "<b>$x_$</b> & co"
    run = replace(comparison["ball"], method=label)
    page = ElementTree.fromstring(tr.Comparison({label: run})._repr_html_())
    assert page.find("table/tbody/tr/td").text == label
    assert "tex2jax_ignore" in page.get("class")
    assert ElementTree.fromstring(run._repr_html_()).find("p").text.startswith(label)
