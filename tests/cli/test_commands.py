import json
import signal
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from typer.testing import CliRunner

import trppm_cvx as tr
from trppm_cvx.cli import commands
from trppm_cvx.methods.defaults import Picked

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
    assert done.stderr.startswith("python\nchild\nPicked t = 0.5")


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
    printed = trppm("compare model.py --report page.html --save out").stdout
    assert "Picked t = 0.5: a tenth of the distance" in printed
    assert "Picked lam = 2 for PPM" in printed
    assert "TRPPM takes half of the critical lam" in " ".join(printed.split())
    first = [run.steps[0] for run in tr.load("out").values()]
    assert [(step.lam, step.length) for step in first] == [
        approx((lam, 0.5), rel=1e-6) for lam in (2, 0, 1)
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
    assert "Picked lam = 0.5 for PPM: " in printed
    first = [run.steps[0] for run in tr.load("out").values()]
    assert [step.lam for step in first] == approx([0.5, 0, 0.5], rel=1e-9)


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
        ("run model.py --x0 1,2,3", "3 numbers, but a point"),
        ("sweep model.py --x0 one", "give numbers and commas"),
        ("analyze model.py --x0 0", "already a minimiser"),
        ("analyze model.py --figure growth.gif", "PDF, PNG or SVG"),
        ("compare model.py --lam mf:eps=1", "mf is a rule for --radius"),
        ("compare model.py --lam critical --radius mf:eps=1", "each need the other"),
        ("compare model.py --solver clarbel", "Did you mean CLARABEL?"),
        ("compare model.py --report absent/page.html", "folder of absent/page.html"),
        ("compare model.py --save .", "is a folder"),
        (f"{RUN} --save model.py", "would be overwritten"),
        ("compare model.py --report slide.pdf", "For .pdf, use --figure."),
        ("compare model.py --save out.csv", "For .csv, use --csv."),
        ("compare model.py --figure page.html", "For .html, use --report."),
        ("compare model.py --figure photo.jpg", "writes PDF, PNG or SVG"),
        ("sweep model.py --figure map.gif", "use trppm compare --figure"),
        ("sweep model.py --radius 1;2", "give numbers and commas"),
        ("sweep model.py --lam 1,-2", "lam must be"),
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

    methods = {"BPM": tr.BPM(2.0), "TRPPM": tr.BPM(second_step_is_interrupted)}
    monkeypatch.setattr(commands, "pick_methods", lambda *_, **__: Picked(methods))
    monkeypatch.setattr(tr, "TRPPM", lambda *_, **__: methods["TRPPM"])
    line = "run model.py --radius 2 --lam 0.1 --json --save out"
    printed = strict(trppm(line, exit_code=130).stdout)
    assert (printed["status"], printed["nit"]) == ("stopped", 1)
    assert tr.load("out").values == approx([6, 4], rel=1e-9)
    assert "stopped" in trppm("compare model.py --save out", exit_code=130).stdout
    assert [run.success for run in tr.load("out").values()] == [True, False]


def test_ctrl_c_before_any_step_leaves_the_old_file(model):
    model.write_text("raise KeyboardInterrupt")
    Path("out").write_text("old")
    assert trppm(f"{RUN} --save out", exit_code=130).stderr == "Interrupted.\n"
    assert Path("out").read_text() == "old"


def test_the_version_is_the_installed_one():
    assert trppm("--version").stdout == f"trppm {version('trppm-cvx')}\n"
    assert tr.__version__ == version("trppm-cvx")


def test_run_picks_what_is_left_out_and_a_file_needs_no_start(model):
    model.write_text("import cvxpy as cp\nobjective = cp.norm2(cp.Variable(2) - [3, 4])\n")
    assert "Picked t = 0.5" in trppm("run model.py --save out").stdout
    assert tr.load("out").values == approx(np.linspace(5, 0, 11), abs=1e-6)


def test_the_word_after_report_may_be_the_problem(model):
    trppm("compare --report model.py --max-iter 1")
    assert model.read_text() == CONE
    assert Path("report.html").exists()


def test_baselines_join_the_comparison():
    runs = saved("compare model.py --baselines")
    assert list(runs)[3:] == ["Subgradient", "Accelerated PPM", "Accelerated BPM"]
    assert [run.fun for run in runs.values()] == approx([1] * 6, abs=1e-9)


@pytest.mark.parametrize(
    ("command", "name", "start"),
    [
        ("compare", "a.pdf", b"%PDF"),
        ("compare", "a.PNG", b"\x89PNG"),
        ("compare", "a.svg", b"<?xml"),
        ("compare", "a.gif", b"GIF89a"),
        ("sweep --radius 1,inf --lam 0,2", "a.png", b"\x89PNG"),
    ],
)
def test_a_figure_has_the_format_of_its_ending(command, name, start):
    trppm(f"{command} model.py --max-iter 2 --figure {name}")
    assert Path(name).read_bytes().startswith(start)


def test_sweep_runs_the_grid():
    printed = strict(trppm("sweep model.py --radius 2,inf --lam 0,0.9 --json --save out").stdout)
    # Steps of min(t, 1 / lam) cover a way of 5.
    assert [run["nit"] for run in printed.values()] == [3, 5, 1, 5]
    assert list(tr.load("out")) == [(2, 0), (2, 0.9), (np.inf, 0), (np.inf, 0.9)]


VALLEY = """\
import cvxpy as cp
z = cp.Variable(2)
objective = cp.abs(z[0]) / 10 + cp.abs(z[1]) + 1
x0 = [8, 6]
"""


def test_analyze_gives_the_constants_and_commands_that_run(model):
    model.write_text(VALLEY)
    assert strict(trppm("analyze model.py --json").stdout) == {
        "f_inf": approx(1),
        "d0": approx(10),
        "order": 1,
        "alpha": approx(0.1),
        "alpha_kind": "exact",
        "eps": approx(1),
        "lam": approx(0.1),
        "m_f": approx(1),
        "m_f_kind": "lower_bound",
    }
    printed = trppm("analyze model.py --x0=4,-3 --figure growth.svg").stdout
    lines = [line.partition("trppm ")[2] for line in printed.splitlines() if "trppm run" in line]
    assert len(lines) == 2 and "<svg" in Path("growth.svg").read_text()
    for run in map(saved, lines):
        assert run.success and run.iterates[0] == approx([4, -3])


def test_analyze_works_for_a_proof_only_when_asked(model):
    model.write_text("import cvxpy as cp\nobjective = cp.norm(cp.Variable(2))\nx0 = [3, 4]\n")
    assert "alpha = 1 (an estimate)" in trppm("analyze model.py").stdout
    printed = trppm("analyze model.py --proven --figure growth.svg").stdout
    lines = [line.partition("trppm ")[2] for line in printed.splitlines() if "trppm run" in line]
    assert len(lines) == 2 and "estimate" not in printed
    for run in map(saved, lines):
        assert run.success and "estimate" not in " ".join(run.notes)


def test_compare_adds_both_rules_and_its_report_shows_the_growth(model):
    model.write_text(VALLEY)
    runs = saved("compare model.py --rules --max-iter 30 --report")
    assert list(runs) == ["PPM", "BPM", "TRPPM", "TRPPM, sharp", "TRPPM, m_f"]
    assert runs["TRPPM, sharp"].success and runs["TRPPM, m_f"].success
    page = Path("report.html").read_text(encoding="utf-8")
    assert "How fast f grows" in page and "Measured alpha = 0.1 (exact)" in page


def test_run_writes_a_report_and_a_figure():
    trppm(f"{RUN} --report run.html --figure run.png")
    assert "How fast f grows" not in Path("run.html").read_text(encoding="utf-8")
    assert Path("run.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("command", ["run", "compare", "sweep"])
def test_the_start_and_the_tolerance_are_options(model, command):
    # Each step halves x, and six halvings take the first subgradient below 0.016 of it.
    model.write_text("import cvxpy as cp\nobjective = cp.sum_squares(cp.Variable(4)) / 2")
    outcome = saved(f"{command} model.py --radius inf --lam 1 --x0 0.5 --tol 0.016")
    run = outcome if command == "run" else next(iter(outcome.values()))
    assert run.iterates[0] == approx([0.5] * 4) and (run.status, run.nit) == ("converged", 7)


def test_a_given_alpha_keeps_the_files_order():
    run = saved("run ql --lam sharp:alpha=0.5 --max-iter 1")
    assert "alpha=0.5, q=2.0" in run.method and "Took q = 2 from the file" in run.notes[0]


def test_the_output_says_that_alpha_came_from_the_file_and_how_to_set_it_aside(model):
    model.write_text(VALLEY + "alpha = 0.05")
    printed = trppm("run model.py --lam sharp").stdout
    assert "Took alpha = 0.05 from the file" in printed and "sharp:alpha=measured" in printed
    assert "Measured alpha = 0.1" in trppm("run model.py --lam sharp:alpha=measured").stdout
