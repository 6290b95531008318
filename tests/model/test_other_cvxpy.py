"""A CVXPY that is too old, compiles wrongly, adds a cone or moves a class."""

import re
import subprocess
import sys
from copy import copy
from pathlib import Path

import cvxpy as cp
import numpy as np
import pytest

import trppm_cvx as tr
from trppm_cvx import cvxpy_version
from trppm_cvx.model.evaluate import prepared

z = cp.Variable(2)
VERSION = re.escape(f"CVXPY {cp.__version__}")
ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("ask", [lambda f: tr.prox(f, [3, 4], lam=1), lambda f: f.f_inf])
@pytest.mark.parametrize(
    "misread",
    [
        lambda f, constraints, point: (1.001 * f, constraints, point),
        lambda f, constraints, point: (cp.norm1(point[0]), constraints, point),
        lambda f, constraints, point: (f, [], point),
    ],
    ids=["a factor", "another norm", "a lost constraint"],
)
def test_a_wrong_rewrite_is_noticed(monkeypatch, misread, ask):
    honest = prepared.Compiler
    monkeypatch.setattr(prepared, "Compiler", lambda *model: honest(*misread(*model)))
    with pytest.raises(tr.ModelError, match=f"{VERSION}.*disagree"):
        ask(tr.Objective(cp.norm2(z), [z >= 2.9]))


@pytest.mark.parametrize(
    ("change", "message"),
    [({"hyperbolic": [3]}, "cone 'hyperbolic'"), ({"soc": []}, "rows of data")],
)
def test_every_row_belongs_to_a_known_cone(monkeypatch, change, message):
    honest = cp.Problem.get_problem_data

    def changed(*arguments):
        found = honest(*arguments)
        vars(found[0]["dims"]).update(change)
        return found

    monkeypatch.setattr(cp.Problem, "get_problem_data", changed)
    with pytest.raises(tr.ModelError, match=f"{VERSION}.*{message}"):
        tr.Objective(cp.norm2(z))


def test_the_package_works_when_internal_modules_move_and_a_class_is_renamed():
    script = """
import sys, cvxpy as cp
from cvxpy.transforms.partial_optimize import PartialProblem
PartialProblem.__name__ = "Renamed"
inner = {name: sys.modules.pop(name) for name in list(sys.modules) if name.startswith("cvxpy.")}
sys.modules.update(dict.fromkeys(inner))
import trppm_cvx as tr
sys.modules.update(inner)
print(tr.prox(tr.Objective(cp.abs(cp.Variable())), 3, lam=1).round(9))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "2.0\n"


def test_a_fork_is_preceded_by_every_import_that_a_compilation_would_make():
    script = """
import importlib.util, sys, cvxpy as cp, trppm_cvx as tr
from trppm_cvx.model.guard import LAZY_BACKENDS
for name in filter(importlib.util.find_spec, LAZY_BACKENDS):
    importlib.import_module(name)
before, p = set(sys.modules), cp.Parameter(value=1)
f = tr.Objective(cp.abs(cp.Variable() - p))
p.value = 2
print(f(0), set(sys.modules) - before)
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "2.0 set()\n"


def test_an_old_cvxpy_is_named_before_anything_that_it_lacks():
    needed = re.search(r'"cvxpy>=([\d.]+)"', (ROOT / "pyproject.toml").read_text("utf-8"))[1]
    script = "import cvxpy; cvxpy.__version__ = '1.6.5'; del cvxpy.Power; import trppm_cvx"
    said = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stderr
    assert re.fullmatch(rf"ImportError: .*CVXPY {needed} .*1\.6\.5.*pip.*", said.splitlines()[-1])


def test_versions_of_cvxpy_are_compared_as_numbers():
    for version in ("1.9.4", "1.9.10", "1.10.0.dev0+0.1a2b3c", "2.0"):
        cvxpy_version.check(version)
    for version in ("1.9.3", "1.9", "1.8.12"):
        with pytest.raises(ImportError, match=version):
            cvxpy_version.check(version)


def test_the_architecture_page_lists_the_private_names():
    source = (ROOT / "trppm_cvx/model/cvxpy_internals.py").read_text(encoding="utf-8")
    used = {*re.findall(r"\w\.(_[a-z]\w+)", source), *re.findall(r'_exported\("(\w+)', source)}
    page = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    assert used and [name for name in used if not re.search(rf"\b{name}`", page)] == []


@pytest.mark.parametrize("has_formula", [True, False])
def test_a_huge_lam_from_outside_raises_no_false_alarm_and_keeps_the_value(has_formula):
    losses = -np.random.default_rng(25).normal(0.1, 1, (30, 5))
    w, bound = cp.Variable(5, nonneg=True), cp.Variable()
    worst, constraints = cp.sum_largest(losses @ w, 6) / 6, [cp.sum(w) == 1]
    f = tr.Objective(worst, constraints)
    if not has_formula:
        f = tr.Objective(bound, [*constraints, worst <= bound], variables=w)
    for lam in (6e12, 6e13, 6e14):
        step = tr.step(copy(f), [0.4, 0.3, 0.2, -0.1, 0.1], radius=np.inf, lam=lam)
        assert step.value == pytest.approx(np.sort(losses @ step.x)[-6:].mean(), rel=1e-5)
