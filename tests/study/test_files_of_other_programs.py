"""MPS and LP files that other programs wrote, and that people then edited."""

import random
import warnings
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import trppm_cvx as tr
from tests.study.programs import (
    INF,
    Program,
    edited,
    random_program,
    read_with_highs,
    slipped,
    write_with_highs,
)
from trppm_cvx.study.loading.formats import read_standard_file

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

SAMPLES = Path(__file__).with_name("samples")
# PuLP 3.3, Pyomo 6.11 and PySCIPOpt 6.3 each wrote this model, with variables named x[0] to x[5].
# Pyomo's files also have the quadratic term.
LINEAR = Program(
    P=np.zeros((6, 6)),
    q=np.array([1.5, -2, 0.25, 1e-5, -3, 1200]),
    r=0,
    A=np.array([[1, 2, 0, 0, -1, 0], [0, -0.5, 1, 3, 0, 0], [4, 0, 0, -1, 0.125, 0]]),
    spans=np.array(
        [
            *[(-INF, 10), (-2.5, INF), (1, 1)],
            *[(0, INF), (-INF, INF), (-INF, -1), (-3, 4), (2, 2), (0, 7)],
        ]
    ),
    maximise=True,
)
QUADRATIC = replace(LINEAR, P=-np.pad([[2.0, 1], [1, 4]], (0, 4)))


def misread(program, text, path, seed):
    """The edits after which the file is not the program."""
    wrong = []
    for name, changed in edited(text, random.Random(seed)):
        path.write_bytes(changed.encode())
        wrong += [] if program.is_read_as(read_standard_file(path)) else [name]
    return wrong


@pytest.mark.parametrize("ending", ["mps", "lp"])
@pytest.mark.parametrize("seed", range(8))
def test_what_highs_writes_is_the_model_however_it_is_edited(tmp_path, ending, seed):
    program, path = random_program(seed), tmp_path / f"model.{ending}"
    write_with_highs(program, path)
    assert misread(program, path.read_text(), path, seed) == []


@pytest.mark.parametrize("ending", ["mps", "lp"])
@pytest.mark.parametrize("tool", ["pulp", "pyomo", "scip"])
def test_what_a_modelling_tool_wrote_is_the_model_however_it_is_edited(tmp_path, tool, ending):
    name, program = f"{tool}.{ending}", QUADRATIC if tool == "pyomo" else LINEAR
    assert misread(program, (SAMPLES / name).read_text(), tmp_path / name, 0) == []


@pytest.mark.parametrize("row", ["intended", "INTORG"])
def test_names_may_look_like_a_mark_of_integers(tmp_path, row):
    path = tmp_path / "model.mps"
    path.write_text(f"ROWS\n N c\n G {row}\nCOLUMNS\n marker {row} 2\n y c 1\nRHS\nENDATA\n")
    assert outcome(path) == "agrees"


@pytest.mark.parametrize("name", ["NAME", "OBJSENSE", "QSECTION", "BND"])
def test_a_column_may_be_named_like_a_section_or_the_set_of_bounds(tmp_path, name):
    """HiGHS misreads these, so the truth is its reading with another name."""
    path = tmp_path / "model.mps"
    text = "ROWS\n N c\n G r\nCOLUMNS\n x c 1 r 3\n {} c 2 r 4\n"
    text += "RHS\nBOUNDS\n FR BND x\nENDATA\n"
    path.write_text(text.format("y"))
    program = read_with_highs(path)
    path.write_text(text.format(name))
    assert program.is_read_as(read_standard_file(path))


def outcome(path):
    """How our reading of the file compares with that of HiGHS."""
    try:
        with warnings.catch_warnings(action="error"):
            problem = read_standard_file(path)
    except (tr.ModelError, UserWarning) as said:
        return "told with its line" if f"{path}, line " in str(said) else f"told: {said}"
    if (program := read_with_highs(path)) is None:
        return "only we read it"
    return "agrees" if program.is_read_as(problem) else f"differs: {path.read_text()}"


@pytest.mark.parametrize("ending", ["mps", "lp"])
def test_after_a_slip_we_agree_with_highs_or_name_the_line(tmp_path, ending):
    rng, path, outcomes = random.Random(0), tmp_path / f"model.{ending}", Counter()
    for seed in range(20):
        write_with_highs(random_program(seed), path)
        text = path.read_text()
        for _ in range(10):
            path.write_text(slipped(text, rng))
            outcomes[outcome(path)] += 1
    assert outcomes.keys() <= {"agrees", "told with its line", "only we read it"}
    assert outcomes["agrees"] >= 50 and outcomes["told with its line"] >= 50
