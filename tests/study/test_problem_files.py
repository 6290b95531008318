import sys

import pytest
from pytest import approx

import trppm_cvx as tr

HEADER = "import cvxpy as cp\nx = cp.Variable(2)\n"
MODEL = HEADER + "objective = cp.norm1(x)  # Größe\nx0 = [3, 4]\n"


@pytest.fixture
def load(tmp_path):
    def write_and_load(text, name="model.py", encoding="utf-8"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tr.load_problem(tmp_path / name)

    return write_and_load


@pytest.mark.parametrize(
    ("text", "name", "encoding"),
    [
        (MODEL, "model.py", "utf-8-sig"),
        (MODEL.replace("\n", "\r\n"), "model.py", "utf-8"),
        (MODEL.replace("\n", "\r\n"), "model.py", "utf-16"),
        (MODEL, "model.py", "cp1252"),
        (MODEL + "label = 'Größe'\n", "model.py", "cp1252"),
        ("# coding: latin-1\n" + MODEL, "model.py", "latin-1"),
        (MODEL, "mon modèle (v2.1).py", "utf-8"),
        (MODEL, "cvxpy.py", "utf-8"),
        (MODEL, "model", "utf-8"),
    ],
)
def test_a_file_loads_however_it_was_saved(load, text, name, encoding):
    problem = load(text, name, encoding)
    assert problem.objective(problem.x0) == 7
    assert (problem.alpha, problem.q, problem.mu, problem.known_minimum) == (None,) * 4


def test_a_problem_keeps_its_constraints_beside_a_name_objective(load):
    text = "objective = cp.Maximize(-cp.norm1(x))\nproblem = cp.Problem(objective, [x >= 1])\n"
    assert load(HEADER + text + "x0 = 2").objective.f_inf == approx(2)


def test_constraints_beside_an_expression_are_not_dropped(load):
    assert load(MODEL + "constraints = [x >= 1]").objective.f_inf == approx(2)


def test_an_objective_keeps_its_options(load):
    text = "import trppm_cvx as tr\nobjective = tr.Objective(cp.norm1(x), solver='scs')\nx0 = 1"
    assert load(HEADER + text).objective.solver == "SCS"


def test_data_with_the_name_of_a_constant_is_not_taken_for_it(load):
    problem = load(MODEL + "import numpy as np\nmu = np.ones(2)\nq = [1, 2]\nalpha = np.int64(1)")
    assert (problem.alpha, problem.q, problem.mu) == (1, None, None)


def test_a_file_runs_as_a_module_and_not_as_a_script(load):
    text = "from __future__ import annotations\nfrom dataclasses import dataclass\n" + MODEL
    text += "@dataclass\nclass Data:\n    size: int\nif __name__ == '__main__':\n    1 / 0\n"
    assert load(text + "assert __file__.endswith('model.py')").name == "model"


def test_each_file_imports_its_own_neighbours_and_leaves_no_trace(load, tmp_path):
    path = list(sys.path)
    for folder, start in [("one", 1), ("two", 2), ("two", 3)]:
        (tmp_path / folder).mkdir(exist_ok=True)
        (tmp_path / folder / "neighbour.py").write_text(f"start = {start}")
        problem = load(MODEL + "from neighbour import start as x0", f"{folder}/model.py")
        assert problem.x0 == approx([start, start])
    assert sys.path == path and "neighbour" not in sys.modules


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (HEADER + "objective = cp.norm1(y)", r"line 3: NameError.*'y'"),
        (HEADER + "objective = cp.norm1(x", r"line 3: SyntaxError"),
        (HEADER + "def f():\n    return x + [1, 2, 3]\nf()", r"line 4: "),
        (HEADER + "import trppm_cvx as tr\ntr.Objective(cp.sum(cp.log(x)))", r"line 4: .*convex"),
        (HEADER + "objective = cp.sum(cp.log(x))\nx0 = 1", r"line 3: .*convex"),
        (HEADER + "objective = cp.norm1(x)\nx0 = [1, 2, 3]", r"line 4: .*x0.*shape"),
        (HEADER + "raise SystemExit(0)", r"line 3: the file exits"),
        (HEADER + "objectve = cp.norm1(x)", r"neither.*`objectve`"),
        (HEADER + "prob = cp.Problem(cp.Minimize(0))", r"neither.*`prob`"),
        ("", "neither"),
        ("\0\1\2", "not a Python file|null bytes"),
    ],
)
def test_a_mistake_gets_one_message_with_its_line(load, text, words):
    with pytest.raises(tr.ModelError, match=rf"(?s)model\.py.*({words})"):
        load(text)


def test_a_mistake_in_a_neighbour_gives_both_lines(load, tmp_path):
    (tmp_path / "broken.py").write_text("\n1 / 0")
    with pytest.raises(tr.ModelError, match=r"model\.py, line 3: .*broken\.py, line 2"):
        load(HEADER + "import broken")


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("stakloss", "Did you mean 'stackloss'"),
        ("CB2", "Did you mean 'cb2'"),
        ("my_modle.py", "Did you mean 'my_model.py'"),
        ("my_model", "Did you mean 'my_model.py'"),
        ("nowhere/zzz.py", "The bundled problems are"),
        ("z" * 5000, "The bundled problems are"),
        (".", "folder"),
    ],
    ids=lambda text: text[:20],
)
def test_a_wrong_name_gets_a_suggestion(tmp_path, monkeypatch, name, words):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "my_model.py").touch()
    with pytest.raises(ValueError, match=words):
        tr.load_problem(name)
