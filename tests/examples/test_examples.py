"""Each example runs as a user would run it, and shows what it says that it shows."""

import runpy
import sys
from pathlib import Path
from types import SimpleNamespace

import matplotlib.pyplot as plt
import numpy as np
import pytest
from PIL import Image
from pytest import approx

import trppm_cvx as tr
from docs.site.lessons import keep, lessons

ROOT = Path(__file__).parents[2]

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture
def run_example(monkeypatch, capsys):
    """Run a script with no extras installed, and give its variables and what it printed."""
    for extra in ("pandas", "marimo", "sklearn", "pyproximal", "dask"):
        if extra not in sys.modules:
            monkeypatch.setitem(sys.modules, extra, None)
    shown = []
    plt.close("all")
    monkeypatch.setattr(plt, "show", lambda: shown.append(plt.gcf().draw_without_rendering()))

    def run(name, *arguments):
        monkeypatch.setattr(sys, "argv", [name, *map(str, arguments)])
        script = ROOT / "examples" / name
        variables = runpy.run_path(str(script), run_name="__main__")
        assert len(shown) == (0 if arguments else 1)
        output = capsys.readouterr().out
        if script in lessons():
            keep(script, output)
        return SimpleNamespace(**variables, output=output)

    yield run
    plt.close("all")


def test_slow_tail(run_example):
    lesson = run_example("1_slow_tail.py")
    runs = lesson.runs
    for label in ("BPM", "TRPPM"):
        assert np.array(runs[label].iterates) == approx(2 * 0.75 ** np.arange(31), rel=1e-8)
    assert lesson.output.count("kept 31.6% of the gap") >= 2
    assert runs["PPM, λ = 1"].values[-1] > 0.9 * runs["PPM, λ = 1"].values[-2]
    assert (runs["PPM at TRPPM's λ"].values[1:] < runs["TRPPM"].values[1:]).all()
    assert (runs["PPM, λ = 1"].values[1:] <= lesson.fixed_lam).all()
    assert (runs["TRPPM"].values <= lesson.fixed_share).all()
    assert lesson.fixed_share[-1] < lesson.fixed_lam[-1] / 50


def test_sharp_minima(run_example):
    lesson = run_example("2_sharp_minima.py")
    paper, tight, too_large = lesson.slack_at.values()
    assert paper <= 0.6 and tight <= 0.6 and too_large > 3
    assert all(run.success for run in lesson.runs.values())
    assert lesson.runs["the paper's λ"].steps[0].lam == approx(2 / (11 + 0.6))


def test_min_displacement(run_example):
    lesson = run_example("3_min_displacement.py")
    assert "m_f = 0.25 (exact)" in lesson.output
    assert "Certificate holds" in lesson.output
    with_rule, ppm = lesson.arrival.values()
    lengths = [step.length for step in lesson.runs["TRPPM, t = m_f"].steps[:with_rule]]
    assert lengths == approx([0.25] * with_rule, rel=1e-9)
    assert ppm == 4 < with_rule


def test_equivalence(run_example):
    lesson = run_example("4_equivalence.py")
    bpm, half, fixed = (np.array(run.iterates) for run in lesson.runs.values())
    assert half == approx(bpm, abs=1e-8)
    parting = list(lesson.fixed.applies).index(False)
    assert 0 < parting < 5
    assert fixed[: parting + 1] == approx(bpm[: parting + 1], abs=1e-8)
    assert np.linalg.norm(fixed[parting + 1] - bpm[parting + 1]) > 0.01
    assert lesson.output.count("Equivalence with BPM holds") == 2


def test_strong_convexity(run_example):
    lesson = run_example("5_strong_convexity.py")
    # The minimiser is (5, 1) shrunk by 1/mu = 2, which is (3, 0), and f is 4.25 there.
    ppm, with_ball = (run.values - 4.25 for run in lesson.runs.values())
    assert (ppm[1:] <= ppm[:-1] / 1.25).all()
    assert (ppm[1:] < with_ball[1:]).all()
    assert lesson.certificate.bounds["strongly_convex"].holds is True
    assert lesson.false_claim.holds is False


def test_easier_subproblem(run_example):
    lesson = run_example("6_easier_subproblem.py")
    assert len(lesson.iterations) == 4
    for counts in lesson.iterations.values():
        assert min(counts) > 0
        assert "".join(f"{count:7}" for count in counts) in lesson.output

    # The lesson's premise: up to lam*, the solver is asked for the same point.
    def solution(lam):
        lesson.tr.step_problem(lesson.f, lesson.x0, radius=lesson.radius, lam=lam).solve("CLARABEL")
        return lesson.x.value

    assert solution(0.9 * lesson.critical) == approx(solution(0.0), abs=1e-3)


def test_robust_regression(run_example):
    lesson = run_example("7_robust_regression.py")
    assert lesson.run.x == approx([-39.6898551, 0.8318841, 0.5739130, -0.0608696], abs=1e-6)
    assert lesson.odd_days == {"least deviations": [1, 3, 4, 21], "least squares": [21]}


def test_your_own_rule(run_example):
    lesson = run_example("8_your_own_rule.py")
    run = lesson.run
    x, y = np.array(run.iterates[1:-1]).T
    polyak = (x**4 + 4 * y**2) / np.hypot(4 * x**3, 8 * y)
    assert [step.radius for step in run.steps[1:]] == approx(polyak, rel=1e-7)
    assert "active on 20 of 20 steps" in lesson.output
    assert "Certificate holds" in lesson.output
    assert run.fun < 1e-6 * lesson.runs["fixed radius"].fun


def test_other_norms(run_example):
    lesson = run_example("9_other_norms.py")
    # The gradient at (2, 2) is (-8, 24.4), so the square takes a corner and the diamond a tip.
    _, square, diamond = lesson.shapes.values()
    assert square.iterates[1] == approx([2.6, 1.4], abs=1e-8)
    assert diamond.iterates[1] == approx([2.0, 1.4], abs=1e-8)
    for name, norm in lesson.norms.items():
        path = np.array(lesson.shapes[name].iterates)
        assert np.linalg.norm(np.diff(path, axis=0), norm, axis=1)[:-1] == approx(0.6, abs=1e-8)
        assert path[-1] == approx([0, 0], abs=1e-8)
        assert (np.linalg.norm(path, norm, axis=1).max() > np.linalg.norm(path[0], norm)) == (
            norm == np.inf
        )

    data = runpy.run_path(str(ROOT / "problems" / "low_rank.py"))
    U, _, Vt = np.linalg.svd(data["x0"], full_matrices=False)
    gradient = data["x0"] - data["target"] + data["weight"] * U @ Vt
    U, _, Vt = np.linalg.svd(gradient, full_matrices=False)
    assert lesson.muon.iterates[1] == approx(data["x0"] - U @ Vt, abs=1e-6)
    assert lesson.exact.values[1] < lesson.muon.values[1]
    assert lesson.exact.success and lesson.exact.fun == approx(data["known_minimum"], abs=1e-9)
    assert lesson.muon.nit == 20 and lesson.muon.values.min() > data["known_minimum"] + 0.5


def test_stochastic_steps(run_example):
    lesson = run_example("10_stochastic_steps.py")
    # The published least-squares fit has 6.218 minutes for a mile, and 0.011048 for a foot.
    fit = np.linalg.lstsq(lesson.A, lesson.minutes)[0][1:] / lesson.columns.std(axis=0)
    assert fit == approx([6.218, 0.011048], rel=1e-4)
    ppm, trppm = lesson.medians.values()
    assert (trppm[:3] < ppm[:3]).all() and ppm.min() < trppm.min() and trppm[-1] > ppm[-1]
    page = (ROOT / "docs/model-steps.md").read_text(encoding="utf-8")
    for row in (ppm, trppm):
        assert " | ".join(f"{gap:.4f}" for gap in row) in page
    assert f"up to {(ppm / trppm).max():.0f} times" in (ROOT / "README.md").read_text("utf-8")


def test_your_own_loop(run_example):
    lesson = run_example("11_your_own_loop.py")
    held = np.array(lesson.held)
    traded = np.abs(np.diff(held, axis=0)).sum(axis=1)
    assert traded.max() == approx(0.2) == traded[7] and traded[6] < 1e-9
    assert held.sum(axis=1) == approx(1) and held.min() > -1e-9 and held.max() < 0.4 + 1e-9

    def least_cost(limit):
        lesson.forecast.value = lesson.forecasts[0]
        ball = lesson.cp.norm1(lesson.weights - held[0]) <= limit
        objective = lesson.cp.Minimize(lesson.cost)
        return lesson.cp.Problem(objective, [*lesson.portfolio.constraints, ball]).solve("CLARABEL")

    price = (least_cost(0.199) - least_cost(0.201)) / 0.002
    assert f"0.200  {price:17.3f}" in lesson.output
    assert (np.diff(lesson.misfits) < 1e-12).all() and lesson.errors[7] < 1e-14
    assert lesson.errors[6] < lesson.errors[5] ** 2 < lesson.errors[4] ** 4


def test_demo(run_example, tmp_path):
    report = tmp_path / "build" / "report.html"
    demo = run_example("demo.py", report)
    assert [run.fun for run in demo.runs.values()] == approx([42.0811594] * 3, abs=1e-7)
    assert demo.defaults["PPM"].nit > 1.5 * demo.defaults["TRPPM"].nit
    assert demo.output.index("Picked t") < demo.output.index("TRPPM, critical")
    assert demo.output.count("42.0811594") == 2
    assert (
        demo.output.count("Equivalence with BPM holds") == demo.output.count("largest error") == 3
    )
    assert str(report.resolve()) in demo.output
    assert 'class="fails"' not in report.read_text(encoding="utf-8")


def test_readme_animation(run_example, tmp_path):
    ppm, bpm, trppm = run_example("readme_animation.py", tmp_path / "run.gif").runs.values()
    assert np.array(trppm.iterates) == approx(np.array(bpm.iterates), abs=1e-8)
    assert ppm.steps[-1].length < 0.5 * trppm.steps[0].length and trppm.success
    shipped = ROOT / "docs/animation.gif"
    with Image.open(tmp_path / "run.gif") as made, Image.open(shipped) as shown:
        assert (made.size, made.n_frames) == (shown.size, shown.n_frames)
    assert shipped.stat().st_size < 500_000


def test_experiments(run_example, tmp_path):
    section = run_example("experiments.py", tmp_path, "--quick")
    made = sorted(path.name for path in tmp_path.iterdir())
    assert made == sorted(path.name for path in (ROOT / "docs/experiments").iterdir())
    for label in ("BPM", "TRPPM", "PPM, λ = λ*/2", "TRPPM, sharp"):
        assert len(section.solved[label]) == 4
    assert not section.comparisons["quartic"]["PPM"].success
    # Each rule pays for its own measuring: the solve whose dual gives the constant.
    for label in section.RULES:
        run = section.comparisons["stackloss"][label]
        assert run.success and run.subproblems[1] > 1
    assert 0.5 < section.exponent < 0.8

    # The page's counts are of all the problems, at full length.
    solved = dict.fromkeys(("PPM", "BPM", "TRPPM", "PPM, λ = λ*/2"), 0)
    for name in tr.list_problems():
        if name != "indicator":
            problem = tr.load_problem(name)
            methods, target = section.all_methods(problem), section.target(problem)
            for label in solved:
                run = tr.minimize(problem, method=methods[label], gap_tol=target, max_iter=200)
                solved[label] += run.success
    page = (ROOT / "docs/experiments.md").read_text(encoding="utf-8")
    for label, count in solved.items():
        assert f"| {label} | {count} |" in page
