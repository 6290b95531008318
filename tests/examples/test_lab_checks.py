"""The check of each exercise refuses the mistakes that a student might make, and says why.

It returns its verdict, and its file gives no answer away.
"""

import ast
import math
import re
import runpy
from pathlib import Path
from types import SimpleNamespace

import cvxpy as cp
import numpy as np
import pytest
from numpy.linalg import norm

import trppm_cvx as tr

ROOT = Path(__file__).parents[2]
HANDOUT = ROOT / "examples" / "notebooks" / "checks.py"
CHECKS = runpy.run_path(str(HANDOUT))
SOLUTIONS = runpy.run_path(str(ROOT / "examples" / "notebooks" / "solutions.py"))["SOLUTIONS"]
STACKLOSS = runpy.run_path(str(ROOT / "problems" / "stackloss.py"))
A, b = STACKLOSS["A"], np.array(STACKLOSS["loss"])
RATIOS, COUNTS = [30, 100, 300, 1000], [21, 46, 94, 195]
DATA = {"growth": (RATIOS, COUNTS), "quantile_loss": (A, b)}
QUARTIC = tr.Objective(cp.Variable() ** 4 / 4)

# Each mistake is an edit of the solution: a piece of its text, and what a student wrote there.
MISTAKES = {
    "soft_threshold": [
        ("1 / lam", "lam"),
        ("np.sign(x) * ", ""),
        ("np.sign(x)", "np.divide(x, abs(x) or np.nan)"),
        ("max(abs(x) - 1 / lam, 0)", "(abs(x) - 1 / lam)"),
        ("max(abs(x) - 1 / lam, 0)", "(abs(x) - 1 / lam) * (abs(x) > 1)"),
        ("max(abs(x) - 1 / lam, 0)", "(abs(x) - 1 / lam) * (x > 1 / lam or x < 0)"),
    ],
    "shrink_factor": [
        ("lam / (", "sigma / ("),
        ("lam / (sigma + lam)", "1 / (1 + sigma * lam)"),
        ("lam / (sigma + lam)", "1 - sigma / lam"),
        ("sigma + lam", "2 * sigma + lam"),
        ("sigma + lam", "1 + lam"),
    ],
    "ppm": [
        ("iterates[-1]", "x0"),
        ("return iterates", "return iterates[1:]"),
        ("range(steps)", "range(steps - 1)"),
        ("range(steps)", "range(4)"),
        ("lam=lam", "lam=3"),
        ("lam=lam", "lam=1 / lam"),
        ("tr.prox(f,", "tr.prox(quartic,"),
    ],
    "subgradient": [
        ("lam * (x - x_next)", "x_next**3"),
        ("lam * (x - x_next)", "np.sign(x_next)"),
        ("lam * (x - x_next)", "(x - x_next) / lam"),
        ("(x - x_next)", "(x_next - x)"),
        ("(x - x_next)", "abs(x - x_next)"),
        ("lam * ", ""),
    ],
    "falling_lam": [
        ("state.x**2 / 4", "4.0**-state.k"),
        ("state.x**2 / 4", "abs(state.x) ** 3 / 8"),
        ("state.x**2 / 4", "4 / state.x**2"),
        ("state.x**2 / 4", "1.0"),
        ("/ 4", "/ 8"),
    ],
    "ball_step": [
        ("max(1 - t / np.linalg.norm(x), 0)", "(1 - t / np.linalg.norm(x))"),
        ("max(1 - t / np.linalg.norm(x), 0)", "(1 - t / np.linalg.norm(x)) * (abs(x) > t)"),
        ("x * max(1 - t / np.linalg.norm(x), 0)", "np.sign(x) * np.maximum(abs(x) - t, 0)"),
        ("np.linalg.norm(x)", "5"),
        ("np.linalg.norm(x)", "np.hypot(x[0], x[1])"),
        ("1 - t", "1 + t"),
    ],
    "step_length": [
        ("min(", "max("),
        ("min(t, tr.displacement(f, x, lam=lam))", "t"),
        ("min(t, tr.displacement(f, x, lam=lam))", "tr.displacement(f, x, lam=lam)"),
        ("(f, x, lam=lam)", "(quartic, 2, lam=lam)"),
        ("lam=lam", "lam=0"),
    ],
    "bisect_critical": [
        ("> t", "< t"),
        ("range(40)", "range(8)"),
        (" - f.f_inf", ""),
        ("/ t**2", "/ t"),
        ("2 * (f(x) - f.f_inf) / t**2", "1000"),
    ],
    "quartic_critical": [
        ("max(x - t, 0)", "(x - t)"),
        ("max(x - t, 0)", "abs(x - t)"),
        ("max(x - t, 0)", "x * (x > t)"),
        (" / t", ""),
        ("** 3", "** 4 / 4"),
    ],
    "active_steps": [("int(", "("), ("int(", "1 + int("), ("3 * 0.1", "3"), ("3 * 0.1", "0")],
    "guaranteed_steps": [
        ("np.ceil", "np.floor"),
        ("np.ceil", "np.round"),
        ("int(np.ceil(", "(("),
        ("np.log(1 + t / d0)", "(t / d0)"),
        ("np.log(1 + t / d0)", "-np.log(1 - t / d0)"),
        ("t / d0", "d0 / t"),
        ("1 / share", "share"),
    ],
    "sharp_lam": [
        ("3 /", "3 *"),
        ("3 /", "6 /"),
        ("3 /", "1.5 /"),
        ("3 / state.radius", "6"),
        ("3 / state.radius", "18 / (state.value + 3 * state.radius)"),
        ("3 /", "abs(state.objective.subgradient(state.x)) /"),
        ("3 /", "state.value / abs(state.x) /"),
    ],
    "paper_lam": [
        ("2 * alpha**2 / (gap + alpha * t)", "alpha / t"),
        ("2 * alpha**2 / (gap + alpha * t)", "2 * alpha / (gap + t)"),
        ("2 * alpha**2 / (gap + alpha * t)", "2 * alpha / (gap * alpha + t)"),
        ("alpha**2", "alpha"),
        ("alpha * t", "t"),
        ("2 * ", ""),
    ],
    "valley_alpha": [
        ("np.sqrt(2) * ", ""),
        ("np.sqrt(2)", "2"),
        ("np.sqrt(2)", "np.sqrt(0.5)"),
        ("min(a, b)", "max(a, b)"),
        ("min(a, b)", "b"),
        ("np.sqrt(2) * min(a, b)", "a + b"),
    ],
    "alpha_outside": [
        (" / p", ""),
        ("(p - 1)", "p"),
        ("eps ** (p - 1)", "1"),
        ("eps ** (p - 1) / p", "eps**3 / 4"),
        ("eps ** (p - 1) / p", "eps / 2"),
    ],
    "least_move": [
        ("min(a, b)", "max(a, b)"),
        ("min(a, b)", "a"),
        ("min(a, b)", "(2 * min(a, b))"),
        ("eps * min(a, b)", "eps * lam"),
        ("(min(a, b) + lam)", "lam"),
        ("eps * ", ""),
    ],
    "polyak_radius": [
        (" - f.f_inf", ""),
        ("f.subgradient(state.x))", "f.subgradient(state.x)) ** 2"),
        ("f.subgradient(state.x))", "f.subgradient(state.x), 1)"),
        ("f.subgradient(state.x)", "f.subgradient(state.x0)"),
        ("f.subgradient(state.x)", "2 * state.x"),
    ],
    "quantile_loss": [
        ("b - A @ w", "A @ w - b"),
        ("A @ w", "A[:, :3] @ w[:3]"),
        ("cp.sum", "cp.mean"),
        ("cp.pos(residuals)", "cp.abs(residuals)"),
        ("tr.Objective", ""),
    ],
    "diminishing": [
        (" / np.linalg.norm(g)", ""),
        ("np.linalg.norm(g)", "5"),
        ("np.sqrt(k)", "k"),
        ("range(1,", "range(2,"),
        ("x - g", "x + g"),
        ("f.subgradient(x)", "x"),
        ("g = f.subgradient(x)", "g = f.subgradient(x) if k == 1 else g"),
        ("    for k", "    yield x\n    for k"),
    ],
}

# These make the toolkit raise, by a point of the wrong size or a negative lam. No other may.
BREAKING = [
    ("tr.prox(f,", "tr.prox(quartic,"),
    ("(f, x, lam=lam)", "(quartic, 2, lam=lam)"),
    (" - f.f_inf", ""),
]

# The slope of the distance, of a whole run and of the wrong axes; the theory's own exponent.
WRONG_NUMBERS = {
    "exponent": [2, -1, -0.5, -2.23, -4, -1e17, math.nan, [-2, 0.1]],
    "growth": [2 / 3, 0.5, 1, 1 / 0.64, -0.64, 1e17, math.nan, np.array([0.64, 0.7])],
}

# The words or symbols by which a hint or a comment would spell an answer out.
GIVEAWAYS = {
    "soft_threshold": r"1 ?/ ?λ|stops at the kink",
    "shrink_factor": r"σz|σ \+ λ|λ \+ σ",
    "subgradient": r"λ ?\((x|z) - |factor λ",
    "falling_lam": r"³|x² ?/ ?4",
    "ball_step": r"towards 0",
    "step_length": r"min\(t|never lengthen",
    "quartic_critical": r"x - t",
    "active_steps": r"\b13\b|0\.1 k",
    "guaranteed_steps": r"[Rr]ound up|ceil",
    "sharp_lam": r"[α3] ?/ ?t",
    "paper_lam": r"gap ?/ ?α|α²",
    "valley_alpha": r"√2|crease",
    "alpha_outside": r"p - 1|/ ?(eps|ε)",
    "least_move": r"flatter|min\(a",
    "polyak_radius": r"[Dd]ivide the gap|state\.value",
    "growth": r"0\.6[34]|polyfit",
    "quantile_loss": r"cp\.(pos|neg)|0\.[28] \*",
}


def written(name, right="", wrong=""):
    """The answer that the solution defines, with a piece of its text replaced."""
    assert right in SOLUTIONS[name]
    names = {"cp": cp, "np": np, "tr": tr, "quartic": QUARTIC, "A": A, "b": b, "w": cp.Variable(4)}
    exec(SOLUTIONS[name].replace(right, wrong), names)
    return names[name]


@pytest.fixture
def verdict(capsys):
    """What a check prints, which must be what it returns."""

    def of(name, answer):
        returned = CHECKS["check"](name, answer, *DATA.get(name, ()))
        said = capsys.readouterr().out
        assert (bool(returned), f"{returned.message}\n") == (said == "Correct.\n", said)
        return said

    return of


def test_every_exercise_has_its_mistakes():
    assert MISTAKES.keys() | WRONG_NUMBERS.keys() == SOLUTIONS.keys() == CHECKS["CHECKS"].keys()


@pytest.mark.parametrize("name", MISTAKES)
def test_the_solution_passes_and_each_mistake_in_it_is_refused(name, verdict):
    assert verdict(name, written(name)) == "Correct.\n"
    for right, wrong in MISTAKES[name]:
        said = verdict(name, written(name, right, wrong))
        assert said.startswith("Not yet"), wrong
        assert "raised" not in said or (right, wrong) in BREAKING, said


@pytest.mark.parametrize(("name", "right"), [("exponent", -1.97), ("growth", 0.64)])
def test_an_estimate_passes_and_each_wrong_number_is_refused(name, right, verdict):
    assert verdict(name, right) == "Correct.\n"
    for wrong in WRONG_NUMBERS[name]:
        said = verdict(name, wrong)
        assert said.startswith("Not yet") and "raised" not in said, wrong


@pytest.mark.parametrize(
    ("name", "answer"),
    [
        ("soft_threshold", lambda x, lam: x - np.clip(x, -1 / lam, 1 / lam)),
        ("shrink_factor", lambda sigma, lam: 1 / (1 + sigma / lam)),
        ("ball_step", lambda x, t: x - min(t, norm(x)) * x / norm(x)),
        ("paper_lam", lambda alpha, gap, t: 2 * alpha / (gap / alpha + t)),
        ("alpha_outside", lambda p, eps: eps**p / (p * eps)),
        ("growth", math.log(195 / 21) / math.log(1000 / 30)),
        ("least_move", lambda a, b, eps, lam: min(eps - eps * lam / (c + lam) for c in (a, b))),
    ],
)
def test_another_form_of_the_right_answer_passes(name, answer, verdict):
    assert verdict(name, answer) == "Correct.\n"


@pytest.mark.parametrize(
    ("name", "answer", "words"),
    [
        ("soft_threshold", lambda x, lam: x - lam, "yours is -1.0, not 2.75. A larger λ means"),
        ("soft_threshold", lambda x, lam: x / 0, "raised ZeroDivisionError"),
        ("ppm", lambda f, x0, lam, steps: [x0] * steps, "shape (4,), not (5,)"),
        ("subgradient", lambda x, x_next, lam: x_next**3, "must hold for every f"),
        ("soft_threshold", lambda x, lam: cp.abs(x), "not a number or an array"),
        ("exponent", "-2", "yours is '-2'"),
        ("exponent", 2, "negative"),
        ("active_steps", 20, "too many"),
        ("sharp_lam", lambda state: 1.0, "a larger λ would"),
        ("alpha_outside", lambda p, eps: eps ** (p - 1), "not the slope of f"),
        ("alpha_outside", lambda p, eps: 0, "a larger α would"),
        ("diminishing", lambda f, x: iter([x - 1]), "go on for as long as asked"),
        ("diminishing", lambda f, x: iter([x] * 3), "length of step 1"),
        ("diminishing", lambda f, x: iter([x + x / 10] * 3), "Go downhill"),
        ("soft_treshold", abs, "no exercise is named 'soft_treshold'. The names are soft_thr"),
    ],
)
def test_a_check_says_what_is_wrong(name, answer, words, verdict):
    assert words in verdict(name, answer)


def test_verdicts_can_be_asserted_and_added_up():
    right, wrong, untried = (CHECKS["check"]("active_steps", count) for count in (13, 14, ...))
    assert right and not wrong and not untried
    assert [right, wrong, untried] == [True, False, False]
    assert (sum([right, wrong, right]), str([right, wrong])) == (2, "[True, False]")


@pytest.mark.parametrize("name", SOLUTIONS)
def test_an_exercise_that_was_not_tried_does_not_pass(name, verdict):
    for answer in (..., None):
        assert verdict(name, answer).startswith("Not yet: there is no answer")
    assert verdict(name, lambda *arguments: ...).startswith("Not yet")


def formulas(source):
    """Each piece of arithmetic with three operations or calls, whatever the names in it."""
    tree = ast.parse(source)
    for node in ast.walk(tree):
        if isinstance(node, ast.Name):
            node.id = "_"
    return {
        ast.unparse(node)
        for node in ast.walk(tree)
        if isinstance(node, ast.BinOp)
        and sum(isinstance(part, ast.BinOp | ast.Call) for part in ast.walk(node)) >= 3
    }


@pytest.mark.parametrize("name", SOLUTIONS)
def test_the_handout_has_no_formula_of_a_solution_and_spells_none_out(name):
    source = HANDOUT.read_text(encoding="utf-8")
    assert formulas(SOLUTIONS[name]) & formulas(source) == set()
    if name in GIVEAWAYS:
        assert re.findall(GIVEAWAYS[name], source) == []


def test_the_exponent_is_measured_and_not_stored(verdict, monkeypatch):
    run = SimpleNamespace(gaps=np.maximum(np.arange(401.0), 1) ** -5)
    monkeypatch.setattr(tr, "minimize", lambda *arguments, **keywords: run)
    passing = [
        p for p in (-5.16, -5.14, -4.86, -4.84, -2) if verdict("exponent", p) == "Correct.\n"
    ]
    assert passing == [-5.14, -4.86]
