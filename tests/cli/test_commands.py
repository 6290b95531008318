import json
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from pytest import approx
from typer.testing import CliRunner

import trppm_cvx as tr
from trppm_cvx.cli import commands

CONE = """\
import cvxpy as cp
z = cp.Variable(2)
objective = cp.norm2(z) + 1
x0 = [3, 4]
"""
COMMAND = [sys.executable, "-c", "from trppm_cvx.cli import main; main()"]
RUN = "run model.py --radius 2 --lam 0"


@pytest.fixture(autouse=True)
def model(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = tmp_path / "model.py"
    path.write_text(CONE)
    return path


def trppm(line, exit_code=0):
    outcome = CliRunner().invoke(commands.app, line.split(" "), catch_exceptions=False)
    assert outcome.exit_code == exit_code, outcome.output
    return outcome


def strict(text):
    return json.loads(text, parse_constant=pytest.fail)


def saved(line):
    trppm(f"{line} --save out")
    return tr.load("out")


def test_list_names_every_bundled_problem():
    lines = trppm("list").stdout.splitlines()
    assert [line.split()[0] for line in lines] == tr.list_problems()


def test_run_prints_the_table_of_the_run_that_it_saves():
    assert trppm(f"{RUN} --save out").stdout == f"{tr.load('out')}\n"
    assert tr.load("out").values == approx([6, 4, 2, 1], rel=1e-9)
    assert tr.load("out").method == "BPM(radius=2.0)"


def test_json_has_the_fields_of_a_result():
    printed = strict(trppm(f"{RUN} --max-iter 1 --json").stdout)
    assert "max_iter" in printed.pop("message")
    assert printed == {
        "x": approx([1.8, 2.4], rel=1e-9),
        "fun": approx(4, rel=1e-9),
        "nit": 1,
        "success": False,
        "status": "max_iter",
    }


def test_json_spells_infinity_names_and_complex_numbers(model):
    model.write_text(
        "import cvxpy as cp\n"
        "s, c = cp.Variable(name='s', nonneg=True), cp.Variable(1, name='c', complex=True)\n"
        "objective, x0 = s + cp.norm2(c), {s: -1, c: [1 + 2j]}\n"
    )
    printed = strict(trppm(f"{RUN} --max-iter 0 --json").stdout)
    assert printed["fun"] is None
    assert printed["x"] == {"s": -1, "c": {"real": [1], "imag": [2]}}


def test_json_stays_alone_when_the_users_file_prints(model):
    model.write_text(f"import os\nprint('python')\nos.system('echo child')\n{CONE}")
    done = subprocess.run(
        [*COMMAND, "compare", "model.py", "--json"], capture_output=True, text=True, check=True
    )
    printed = strict(done.stdout)
    assert list(printed) == ["PPM", "BPM", "TRPPM"]
    assert [run["fun"] for run in printed.values()] == approx([1, 1, 1], rel=1e-9)
    assert done.stderr.startswith("python\nchild\nPicked --radius 0.5")


@pytest.mark.parametrize(
    ("options", "radius", "lam"),
    [
        ("--radius inf --lam 2", float("inf"), 2),
        ("--radius 2 --lam critical", 2, 1 / 2),
        ("--radius 2 --lam critical:fraction=0.5", 2, 1 / 4),
        ("--radius 2 --lam sharp:alpha=0.5,q=1", 2, 2 * 0.25 / (5 + 0.5 * 2)),
        ("--radius 2 --lam sharp:alpha=0.5,tight=true", 2, 0.5 / 2),
        ("--radius 2 --lam sharp", 2, 2 / (5 + 2)),
        ("--radius mf:eps=0.5,theta=0.5,alpha=1 --lam 4", 0.5 / 4, 4),
    ],
)
def test_numbers_and_rules_are_read(model, options, radius, lam):
    model.write_text(f"{CONE}alpha = 1\n")
    (step,) = saved(f"run model.py {options} --max-iter 1").steps
    assert (step.radius, step.lam) == approx((radius, lam), rel=1e-9)


def test_the_solver_replaces_the_files_own_and_keeps_its_facts(model):
    model.write_text(f"{CONE}import trppm_cvx\nobjective = trppm_cvx.Objective(objective, f_inf=0)")
    run = saved(f"{RUN} --solver scs --max-iter 1")
    assert (run.steps[0].solver, run.saved_f_inf) == ("SCS", 0)


def test_compare_says_what_it_picked_and_writes_the_report():
    lines = trppm("compare model.py --report page.html --save out").stdout.splitlines()
    assert lines[0].startswith("Picked --radius 0.5: ")
    assert lines[1].startswith("Picked --lam 0.22: ")
    assert [run.method for run in tr.load("out").values()] == [
        "PPM(lam=0.22)",
        "BPM(radius=0.5)",
        "TRPPM(radius=0.5, lam=0.22)",
    ]
    assert "TRPPM" in Path("page.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("options", ["--report", "--report --json"])
def test_a_report_needs_no_name(options, monkeypatch):
    written = []
    monkeypatch.setattr(tr.Comparison, "to_html", lambda _, path: written.append(path))
    trppm(f"compare model.py --max-iter 0 {options}")
    assert written == [Path.cwd() / "report.html"]


def test_compare_gives_a_rule_to_trppm_alone():
    printed = trppm("compare model.py --radius 2 --lam critical --save out").stdout
    assert printed.startswith("Picked --lam 0.22 for PPM: ")
    first = [run.steps[0] for run in tr.load("out").values()]
    assert [step.lam for step in first] == approx([0.22, 0, 0.5], rel=1e-9)


def test_a_failed_run_exits_with_an_error(model):
    model.write_text(f"{CONE}problem = cp.Problem(cp.Minimize(objective), [z >= 9])")
    assert "BPM: InfeasibleError" in trppm("compare model.py --radius 1", exit_code=1).stdout


def test_a_warning_is_one_line(model):
    model.write_text(f"import warnings\nwarnings.warn('old \\x1b[2J data')\n{CONE}")
    assert trppm(RUN).stderr == "warning: old \\x1b[2J data\n"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("compare stakloss", "Did you mean 'stackloss'?"),
        ("compare modle.py", "Did you mean 'model.py'?"),
        ("compare model.py --radius -1", "--radius -1: radius must be positive"),
        ("compare model.py --lam nan", "--lam nan: lam must be finite"),
        ("compare model.py --lam 0,5", "give a number such as 0.5"),
        ("compare model.py --lam critcal", "Did you mean critical?"),
        ("compare model.py --lam critical:fracton=1", "Did you mean fraction?"),
        ("compare model.py --lam critical:0.5", "name=value"),
        ("compare model.py --lam critical:fraction=half", "must be a number, not 'half'"),
        ("compare model.py --lam sharp:alpha=1,alpha=2", "twice"),
        ("compare model.py --lam sharp", "needs alpha"),
        ("compare model.py --lam mf:eps=1", "mf is a rule for --radius"),
        ("compare model.py --lam critical --radius mf:eps=1", "each need the other"),
        ("compare model.py --solver clarbel", "Did you mean CLARABEL?"),
        ("compare model.py --report absent/page.html", "folder of absent/page.html"),
        ("compare model.py --save .", "is a folder"),
        (f"{RUN} --save model.py", "would be overwritten"),
    ],
)
def test_a_mistake_gets_one_message(model, line, message):
    outcome = trppm(f"{line} --json", exit_code=1)
    (printed,) = outcome.stderr.splitlines()
    assert printed.startswith("error: ")
    assert message in printed
    assert outcome.stdout == ""
    assert model.read_text() == CONE


def test_a_misspelt_command_or_option_gets_a_suggestion():
    assert "'compare'" in trppm("compaer", exit_code=2).stderr
    assert "--radius" in trppm("compare model.py --raduis 1", exit_code=2).stderr


def test_a_fault_in_the_users_file_gets_its_line(model):
    model.write_text(CONE.replace("norm2(z)", "norm2(y)"))
    (printed,) = trppm(RUN, exit_code=1).stderr.splitlines()
    assert printed.startswith("error: model.py, line 3: NameError")


def test_ctrl_c_prints_and_keeps_the_steps_so_far(monkeypatch):
    def second_step_is_interrupted(state):
        if state.k == 1:
            signal.default_int_handler(signal.SIGINT, None)
        return 2.0

    monkeypatch.setattr(commands, "TRPPM", lambda *_, **__: tr.BPM(second_step_is_interrupted))
    line = "run model.py --radius 2 --lam 0.1 --json --save out"
    printed = strict(trppm(line, exit_code=130).stdout)
    assert (printed["status"], printed["nit"]) == ("stopped", 1)
    assert tr.load("out").values == approx([6, 4], rel=1e-9)
    assert "stopped" in trppm("compare model.py --save out", exit_code=130).stdout
    assert [run.success for run in tr.load("out").values()] == [True, True, False]


def test_ctrl_c_before_any_step_leaves_the_old_file(model):
    model.write_text("raise KeyboardInterrupt")
    Path("out").write_text("old")
    assert trppm(f"{RUN} --save out", exit_code=130).stderr == "Interrupted.\n"
    assert Path("out").read_text() == "old"
