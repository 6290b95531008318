import base64
import dataclasses
import re
from xml.etree import ElementTree

import cvxpy as cp
import matplotlib.pyplot as plt
import pytest

import trppm_cvx as tr
from tests.study.pictures import START, cone, cone_runs
from trppm_cvx.conic import Stepper
from trppm_cvx.study.report import figures as report_figures


def page_of(runs, folder):
    runs.to_html(folder / "report.html")
    return (folder / "report.html").read_text(encoding="utf-8")


def figures(page):
    return re.findall(r'<figure id="(\w+)"', page)


def outcomes(page):
    return re.findall(r'<strong class="[\w-]+">([\w ]+)</strong>', page)


def test_the_page_is_one_file_with_every_plot_and_verdict(tmp_path):
    page = page_of(cone_runs(), tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["report.html"]
    assert figures(page) == ["gap", "path", "steps", "displacement"]
    assert outcomes(page) == ["not applicable"] + ["holds"] * 5
    sources = re.findall(r'(?:src|href)="([^"]*)"', page)
    assert len(sources) == 4
    for source in sources:
        image = base64.b64decode(source.removeprefix("data:image/svg+xml;base64,"), validate=True)
        assert ElementTree.fromstring(image).tag.endswith("svg")
    assert "://" not in page
    assert plt.get_fignums() == []


def test_a_run_that_breaks_the_theory_is_reported_as_failing(tmp_path):
    run = tr.minimize(cone(), START, tr.TRPPM(1.0, 0.25), max_iter=2)
    astray = dataclasses.replace(run, iterates=(START, START - [1, 0], run.iterates[2]))
    page = page_of(tr.Comparison({"astray": astray}), tmp_path)
    assert outcomes(page)[0] == "fails"
    assert "<details open>" in page and 'title="same step as BPM: fails"' in page


def test_the_default_report_follows_the_runs_that_finish_and_is_brief():
    runs = tr.compare(cp.Variable() ** 4, 2, max_iter=30)
    page = runs.to_html()
    assert 'type="range" min="0" max="12"' in page
    assert "<code>BPM(radius=0.2)</code>" in page and "0.20000" in runs["BPM"].method
    assert page.count("only shorten") == 1 and "shorten" not in str(runs)


def test_without_the_objective_the_page_leaves_out_the_checks_and_says_why(tmp_path):
    cone_runs().save(tmp_path / "runs.npz")
    page = page_of(tr.load(tmp_path / "runs.npz"), tmp_path)
    assert figures(page) == ["gap", "path", "steps"]
    assert outcomes(page) == []
    assert "tr.load(path, objective=f)" in page
    for clause in ("bound on it", "at most the critical"):
        assert clause not in page and clause in cone_runs().to_html()


def test_an_unbounded_f_of_many_variables_gets_no_certificate(tmp_path):
    f = tr.Objective(cp.sum(cp.Variable(3)))
    page = page_of(tr.compare(f, 0.0, {"BPM": tr.BPM(1.0)}, max_iter=3), tmp_path)
    assert figures(page) == ["gap", "path", "steps", "displacement"]
    assert outcomes(page) == ["holds", "not checked"]
    assert "The minimum of" not in page and "A straight line" not in page


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_failed_run_gives_its_reason_whatever_its_label(tmp_path):
    x = cp.Variable()
    label = "方法\0 " + "W" * 300
    runs = tr.compare(tr.Objective(cp.abs(x), [x >= 5]), 0.0, {label: tr.BPM(1.0)})
    page = page_of(runs, tmp_path)
    assert re.search(r'<p class="note">方法\\x00 W+: .*domain', page)
    assert outcomes(page) == ["not applicable"] * 2 and "<em>failed:</em>" in page


def test_the_equivalence_is_checked_on_a_sample_and_the_bounds_on_every_step():
    page = tr.minimize(cone(), START, tr.BPM(0.01), max_iter=40).to_html()
    assert "Checked 5 of 40 steps" in page and "holds on all 40 steps" in page


def test_the_sample_does_not_miss_the_few_active_steps_of_a_long_run():
    # On x^2 / 2, the prox at lam = 9 moves a tenth of x. So the ball is active while x >= 10 t.
    run = tr.minimize(cp.Variable() ** 2 / 2, 16.5, tr.TRPPM(1, 9), max_iter=120)
    page = run.to_html()
    assert 'title="same step as BPM: holds on 7 of 120 steps"' in page
    assert "Checked 8 of 120 steps" in page and "unchecked" not in page


def test_its_solves_do_not_grow_with_the_run_where_each_value_takes_one(monkeypatch):
    z, other = cp.Variable(3), cp.Variable(3)
    f = tr.Objective(cp.norm1(z - other) + cp.sum_squares(other), variables=[z])
    short, long = (tr.minimize(f, [9, 8, 7], tr.BPM(0.01), max_iter=k) for k in (10, 60))
    short.to_html()
    solves, step = [], Stepper.step
    monkeypatch.setattr(Stepper, "step", lambda *a, **k: solves.append(1) or step(*a, **k))
    short.to_html()
    count = len(solves)
    long.to_html()
    assert len(solves) == 2 * count


def test_a_plot_that_costs_more_than_the_runs_is_left_out_and_named(monkeypatch):
    f = tr.Objective(cp.norm1(cp.Variable(3) - 1))
    run = tr.minimize(f, [5, 4, 3], tr.TRPPM(1, tr.SharpMinima(1.0)))
    monkeypatch.setattr(report_figures, "FREE_SECONDS", 0.0)
    page = dataclasses.replace(run, seconds=0.0).to_html()
    assert not {"displacement", "growth"} & set(figures(page)) and "gap" in figures(page)
    assert "tr.plot_displacement(f, x0, radius=t)" in page and "tr.plot_growth(f, x0)" in page
    # What was cut short has left nothing behind that would spoil the plots.
    page = dataclasses.replace(run, seconds=1e3).to_html()
    assert figures(page)[-2:] == ["displacement", "growth"] and "left out" not in page
    assert tr.sharpness(f, [5, 4, 3]).alpha == pytest.approx(1)
