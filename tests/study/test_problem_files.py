import bz2
import sys

import cvxpy as cp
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
        (HEADER + "goal = cp.Minimize(cp.norm1(x))", r"neither.*`goal`"),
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


# The minimum is 0 without constraints, 8 with x <= 1, and 18 with x <= 0.
LOSS = HEADER + "import trppm_cvx as tr\nloss = cp.sum_squares(x - 3)\n"
GOAL = "objective = cp.Minimize(loss)\n"
PROB = "prob = cp.Problem(cp.Minimize(loss), [x <= 1])\n"
PAIR = "objective = loss\nconstraints = [x <= 1]\n"


@pytest.mark.parametrize(
    "text",
    [
        GOAL + "prob = cp.Problem(objective, [x <= 1])",
        GOAL + "prob = cp.Problem(objective, [x <= 1])\nx0 = 0",
        GOAL + "constraints = [x >= 0]\nprob = cp.Problem(objective, constraints + [x <= 1])",
        GOAL + "cp.Problem(objective, [x <= 1]).solve()\nx0 = 0",
        GOAL + "models = {'a': cp.Problem(objective, [x <= 1])}",
        "objective = cp.Maximize(-loss)\nproblem = cp.Problem(objective, [x <= 1])\nx0 = 0",
        "objective = -loss\nprob = cp.Problem(cp.Maximize(objective), [x <= 1])",
        "objective = loss / 2\nprob = cp.Problem(cp.Minimize(2 * objective), [x <= 1])",
        "objective = loss\nf = tr.Objective(objective, x <= 1)",
        PROB,
        PROB + "alias = prob\nf = tr.Objective.from_problem(prob)",
        PROB + "objective = prob.solve()\nx0 = 0",
        PROB + "problem = 'least squares'",
        PROB + "problem = prob\nother = cp.Problem(cp.Minimize(loss))\nspare = [x <= 0]",
        PROB + "objective = tr.Objective.from_problem(prob)",
        PAIR + "x0 = [3, 4]",
        PAIR + "for each in constraints: pass\n_spare = [x <= 0]\nother = cp.Variable() >= 0",
        PAIR + "near = cp.Problem(cp.Minimize(cp.norm(x)), constraints)\nx0 = 0",
        PAIR + "find = cp.Problem(cp.Minimize(0), constraints)",
        PAIR + "other = cp.Problem(cp.Minimize(cp.abs(cp.Variable())))",
        PAIR + "if __name__ == '__main__':\n    cp.Problem(cp.Minimize(objective), constraints)",
        PAIR + "def other(y):\n    objective = cp.Minimize(y)\n    cp.Problem(objective, [y >= 0])",
        "objective = loss\nconstraints = (entry <= 1 for entry in x)",
        "cons = [x <= 1]\nobjective = loss + cp.transforms.indicator(cons)",
        "from cvxpy.transforms.partial_optimize import partial_optimize\ny = cp.Variable()\n"
        "cons = [y >= loss, x <= 1]\ninner = cp.Problem(cp.Minimize(y), cons)\n"
        "objective = partial_optimize(inner, opt_vars=[y])\nx0 = 0",
    ],
)
def test_a_file_gives_the_problem_that_its_author_means(load, text):
    assert load(LOSS + text).objective.f_inf == approx(8)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (PROB + "tight = cp.Problem(cp.Minimize(loss), [x <= 0])", "`prob`, `tight`.*`problem`"),
        (GOAL + "a, b = (cp.Problem(objective, [x <= k]) for k in (0, 1))", "`a`, `b`"),
        (GOAL + "ps = [cp.Problem(objective, [x <= k]) for k in (0, 1)]", r"`ps\[0\]`, `ps\[1\]`"),
        (PROB + "objective = cp.norm1(x)", "`objective`, `prob`"),
        (PROB + "objective = cp.sum_squares(x - 3)\nx0 = 0", "`objective`, `prob`"),
        (PROB + "objective = tr.Objective(loss)", "`objective`, `prob`"),
        (PAIR + "free = cp.Problem(cp.Minimize(objective))", "`objective`, `free`"),
        (GOAL + "cons = [x <= 1]", "line 6: .*`cons` are not used.*`constraints`"),
        (GOAL + "cap = x <= 1", "`cap` are not used"),
        (GOAL + "limits = {'upper': [x <= 1]}", "`limits` are not used"),
        (PAIR + "more = (x <= 0,)", "`more` are not used"),
        ("objective = tr.Objective(loss)\nconstraints = [x <= 1]", "not used. Pass them"),
        (GOAL + "def main():\n    cp.Problem(objective, [x <= 1]).solve()", "line 7: .*`problem`"),
        (
            GOAL + "if __name__ == '__main__':\n    constraints = [x <= 1]\n"
            "    prob = cp.Problem(objective, constraints)",
            "line 8: .*`problem`",
        ),
    ],
)
def test_a_file_that_could_mean_another_problem_is_refused(load, text, words):
    with pytest.raises(tr.ModelError, match=words):
        load(LOSS + text)


@pytest.mark.parametrize(
    ("text", "start"),
    [
        (PROB + "prob.solve()", [0, 0]),
        (PROB + "prob.solve(method='trppm')", [0, 0]),
        ("cp.Problem(cp.Minimize(loss), [x <= 1]).solve()", [0, 0]),
        (PROB + "x.value = [-4, 5]\nprob.solve()\nprob.solve()", [-4, 1]),
    ],
)
def test_a_solve_in_the_file_does_not_set_the_start(load, text, start):
    solve = cp.Problem.solve
    with pytest.warns(UserWarning, match="start ignores .* `x0`"):
        problem = load(LOSS + text)
    assert problem.x0 == approx(start, abs=1e-8) and cp.Problem.solve is solve


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("line", ["x0 = [-4, 0]", "x.value = [-4, 0]"])
def test_a_start_that_is_chosen_after_a_solve_is_kept(load, line):
    assert load(LOSS + PROB + "prob.solve()\n" + line).x0 == approx([-4, 0], abs=1e-8)


@pytest.mark.parametrize(
    ("name", "data", "kind"),
    [
        ("a1a", b"-1 3:1 11:1\n+1 2:0.5 7:1\n", "data in the LIBSVM format"),
        ("heart.txt", b"\xef\xbb\xbf+1 1:0.7 2:-1\r\n", "data in the LIBSVM format"),
        ("a1a.bz2", bz2.compress(b"1.5 qid:2 3:1\n"), "data in the LIBSVM format"),
        ("table", b"1,2\n3,4\n5,6\n", "data"),
        ("data.csv", b"a,b\n1,2\n", "data"),
        ("table.dat", b"a b\n1 2\n3 4\n", "data"),
        ("arrays.npy", b"\x93NUMPY\1\0", "data"),
    ],
)
def test_a_data_file_is_called_one(tmp_path, name, data, kind):
    (tmp_path / name).write_bytes(data)
    with pytest.raises(tr.ModelError, match=f"holds {kind} and no model: a problem file is Python"):
        tr.load_problem(tmp_path / name)


@pytest.mark.parametrize(
    "model",
    [
        "objective = cp.lambda_max(cp.diag(x))",
        "objective, constraints = cp.Minimize(cp.sum(x)), [cp.diag(x) >> 0]",
        "problem = cp.Problem(cp.Minimize(cp.sum(x)), [cp.diag(x) >> 0])",
    ],
)
def test_a_block_too_large_for_clarabel_goes_to_scs(load, monkeypatch, model):
    assert load(HEADER + model).objective.solver == "CLARABEL"
    monkeypatch.setattr("trppm_cvx.conic.solve.solvers.CLARABEL_SIDE", 1)
    assert load(HEADER + model).objective.solver == "SCS"
