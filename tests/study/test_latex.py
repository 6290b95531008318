"""Tables for LaTeX: their columns, their fit to the line, and that of problems by methods."""

import dataclasses
import re
import shutil
import subprocess

import cvxpy as cp
import pytest

import trppm_cvx as tr
from tests.study.pictures import HOSTILE, START, cone, cone_runs, hostile_runs, random_runs

DAGGER = r"\rlap{$^\dagger$}"


def rows(source):
    return [row.removesuffix(r" \\").split(" & ") for row in source.splitlines() if " & " in row]


def from_starts(methods, starts=(3, 7), **options):
    f = cp.abs(cp.Variable())
    return {f"from {x0}": tr.compare(f, x0, methods, **options) for x0 in starts}


def wide(count):
    return from_starts({f"BPM, t = {t}": tr.BPM(t) for t in range(1, count + 1)})


@pytest.mark.parametrize("shown", [cone_runs(), cone_runs()["BPM"], random_runs()])
def test_each_printed_heading_names_a_column(shown):
    _, *headings = re.split(r"\s{2,}", str(shown).splitlines()[0].strip())
    assert shown.to_latex(columns=headings).count("&") == shown.to_latex().count("&")
    whole = rows(shown.to_latex())
    for k, heading in enumerate(headings, start=1):
        assert [row[1] for row in rows(shown.to_latex(columns=[heading]))[1:]] == [
            row[k] for row in whole[1:]
        ]


def test_the_headings_of_a_sweep_name_its_columns():
    grid = tr.sweep(cone(), START, radius=[1], lam=[0.5])
    table = grid.to_latex(columns=["t", "lam", "steps"])
    assert rows(table) == [["$t$", r"$\lambda$", "steps"], ["1", "0.5", "5"]]


def test_problems_by_methods_marks_what_did_not_converge_or_is_missing(tmp_path):
    table = from_starts({"short": tr.BPM(1.2), "long": tr.BPM(2)}, max_iter=5)
    table["other"] = tr.compare(cone(), START, {"PPM": tr.PPM(0.5), "long": tr.BPM(2)})
    tr.latex_table(table, tmp_path / "t.tex")
    assert (source := (tmp_path / "t.tex").read_text()) == tr.latex_table(table)
    assert rows(source) == [
        ["problem", "short", "long", "PPM"],
        ["from 3", "3", "2", "–"],
        ["from 7", "5" + DAGGER, "4", "–"],
        ["other", "–", "3", "3"],
    ]
    assert source.count(r"\toprule") == 1 and "Did not converge." in source
    for column in ("gap", "final gap", "final value"):
        assert rows(tr.latex_table(table, column=column))[2][1] == "1" + DAGGER
    assert re.fullmatch(r"\d\.\d+ s", rows(tr.latex_table(table, column="time"))[1][1])
    assert "dagger" not in tr.latex_table({"from 3": table["from 3"]})


def test_problems_by_methods_keeps_the_notes_that_qualify_its_numbers():
    source = tr.latex_table({"cone": random_runs(max_iter=5)})
    assert rows(source)[1][1].endswith(DAGGER) and rows(source)[1][2] == "5"
    assert "medians over 5 seeds" in source and "At least one seed did not" in source

    run = cone_runs()["BPM"]
    steps = (dataclasses.replace(run.steps[0], accurate=False), *run.steps[1:])
    doubtful = tr.Comparison({"BPM": dataclasses.replace(run, steps=steps)})
    assert "cone, BPM: 1 of 5 steps could not be verified." in tr.latex_table({"cone": doubtful})

    hill = {"hill": tr.compare(cp.Maximize(2 - cp.abs(cp.Variable())), 3, {"BPM": tr.BPM(2)})}
    assert "maximises" in tr.latex_table(hill, column="value")
    assert "maximises" not in tr.latex_table(hill)


def test_problems_by_methods_explains_a_sweep_and_a_missing_number():
    source = tr.latex_table({"cone": tr.sweep(cone(), START, radius=[float("inf")], lam=[1])})
    assert r"(\ensuremath{\infty}, 1)" in source and r"pair $(t, \lambda)$" in source
    endless = tr.compare(cp.sum(cp.Variable(2)), 0, {"BPM": tr.BPM(1)}, max_iter=1)
    assert rows(tr.latex_table({"slope": endless}, column="gap"))[1] == ["slope", "n/a" + DAGGER]


def test_names_stay_text_and_are_not_taken_for_columns():
    runs = from_starts({"lam": tr.BPM(2), "a_b": tr.BPM(2), tr.TeX("$t_0$"): tr.BPM(2)})["from 3"]
    assert rows(tr.latex_table({"5% $x$": runs})) == [
        ["problem", "lam", r"a\_b", "$t_0$"],
        [r"5\% \$x\$", "2", "2", "2"],
    ]


def test_bad_arguments_name_their_cure():
    with pytest.raises(TypeError, match="dict from problem name to Comparison"):
        tr.latex_table(cone_runs())
    with pytest.raises(ValueError, match="Did you mean steps"):
        tr.latex_table({"cone": cone_runs()}, column="step")
    with pytest.raises(ValueError, match="width"):
        cone_runs().to_latex(width=0)


def test_a_table_too_wide_for_seven_points_stands_in_parts_and_loses_nothing():
    source = tr.latex_table(wide(20))
    parts = rows(source)
    assert r"\tiny" not in source and source.count(r"\toprule") == len(parts) // 3 > 1
    assert {row[0] for row in parts} == {"problem", "from 3", "from 7"}
    steps = [int(cell) for row in parts if row[0] == "from 7" for cell in row[1:]]
    assert steps[:8] == [7, 4, 3, 2, 2, 2, 1, 1] and len(steps) == 20


def test_a_float_spans_both_columns_only_if_it_must():
    runs = tr.Comparison({"a label of some length": cone_runs()["BPM"]})
    assert runs.to_latex(caption="").startswith(r"\begin{table*}")
    assert runs.to_latex(caption="", width=3).startswith(r"\begin{table}")
    assert runs.to_latex(caption="", columns=["steps"]).startswith(r"\begin{table}")


def has_booktabs():
    finder = shutil.which("kpsewhich")
    return finder and subprocess.run([finder, "booktabs.sty"], capture_output=True).stdout


@pytest.mark.skipif(not has_booktabs(), reason="It needs pdfLaTeX and the package booktabs.")
@pytest.mark.parametrize("layout", ["onecolumn", "twocolumn"])
def test_pdflatex_sets_every_table_within_its_line(layout, tmp_path):
    runs, ruled = hostile_runs(), tr.default_methods(cone(), START, rules=True)
    bare = [
        *(tr.latex_table(wide(count)) for count in (1, 4, 6)),
        tr.latex_table(wide(20), width=3.15),
        tr.latex_table(dict.fromkeys(HOSTILE, runs), column="status", width=3.15),
        cone_runs().to_latex(),
        tr.latex_table({"seeds": random_runs(max_iter=5)}, column="gap"),
        tr.latex_table({"nearest_correlation": tr.compare(cone(), START, ruled, max_iter=3)}),
    ]
    floats = [runs.to_latex(caption="All", columns=list(runs.to_frame())), runs.to_latex(label="a")]
    body = "\n".join([*(rf"\noindent{table}\par" for table in bare), *floats])
    head = rf"\documentclass[{layout}]{{article}}\usepackage{{booktabs}}\begin{{document}}"
    (tmp_path / "paper.tex").write_text(head + body + r"\end{document}", encoding="utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-no-shell-escape", "paper.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0 and r"Overfull \hbox" not in done.stdout, done.stdout
