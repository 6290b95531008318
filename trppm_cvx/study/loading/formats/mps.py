"""A linear or quadratic program in the MPS format.

HiGHS is not asked to read it. It gives no line for a fault, and it passes over some: it drops an
entry with a missing value or an unknown row, and it minimises after `OBJSENSE MAXIMIZE`.

A file means what it means to HiGHS, unless a warning says otherwise. The exceptions are read as
they are written, with no warning. In these, HiGHS 1.16:

- passes over `OBJNAME`, `*SENSE` and `OBJSENS`, and over a one-line `OBJSENSE` that says `MAXIMIZE`
  or comes after `ROWS`;
- drops coefficients of 1e-9 or less by default, which are all kept here, as are those above 1e-12
  in an LP file;
- takes a column named `NAME`, `OBJSENSE` or `QSECTION` for a section, and loses its entries;
- takes a set of bounds that is named like a column for that column;
- measures a range from 0 if `RANGES` comes before `RHS`;
- reads `1.5D+02 x` in an LP file as 1.5 D + 2 x, even where D is no variable elsewhere.
"""

import math
import re
from pathlib import Path

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from trppm_cvx.study.loading.formats.contents import read_text
from trppm_cvx.study.loading.formats.lines import Lines, as_array, quoted
from trppm_cvx.study.loading.formats.mps_sections import LOWER, UPPER, Given, Sections
from trppm_cvx.study.loading.formats.quadratic import quadratic_program

# PuLP states the sense in a comment alone.
PULP_MAXIMISES = re.compile(r"(?im)^[ \t]*\*SENSE:\s*Max")
ABSENT = Given(0.0, line=0)


def read_mps(path: Path) -> cp.Problem:
    """The problem in an MPS or QPS file, in the fixed or the free format."""
    text = read_text(path)
    file = Sections(Lines(path, text))
    n = len(file.columns)
    rows = as_array(file.matrix, len(file.rows), n).tocsr()
    rows.eliminate_zeros()
    cost, constant = np.zeros(n), 0.0
    if (objective := _objective(file)) is not None:
        cost = rows[[objective]].toarray().ravel()
        constant = -file.sides["RHS"].get(objective, ABSENT).value
    kept = [row for row, kind in enumerate(file.types) if kind != "N"]
    spans = [_row_span(file, row) for row in kept] + [_span(file, name) for name in file.columns]
    lower, upper = np.array(spans).reshape(-1, 2).T
    sense = file.arguments.get("OBJSENSE", "MAX" if PULP_MAXIMISES.search(text) else "MIN")
    problem = quadratic_program(
        _hessian(file), cost, constant, rows[kept], lower, upper, maximise=sense == "MAX"
    )
    file.lines.warn()
    return problem


def _objective(file: Sections) -> int | None:
    """The row of the objective, if there is one."""
    chosen = file.objective
    if chosen and chosen not in file.free_rows:
        cause = f"OBJNAME must name a row of type N, not {quoted(chosen)}."
        raise file.lines.error(cause, line=file.argument_lines["OBJNAME"])
    for name, line in file.free_rows.items():
        if name != chosen:
            cause = "the row {} has the type N and is left out, since the objective is {}."
            file.lines.caution(cause, name, chosen, line=line)
    return file.rows.get(chosen)


def _row_span(file: Sections, row: int) -> tuple[float, float]:
    kind, value = file.types[row], file.sides["RHS"].get(row, ABSENT).value
    width = file.sides["RANGES"].get(row, ABSENT if kind == "E" else Given(math.inf, 0)).value
    reaches_down = kind == "L" or (kind == "E" and width < 0)
    return (value - abs(width), value) if reaches_down else (value, value + abs(width))


def _span(file: Sections, name: str) -> tuple[float, float]:
    lower, upper = (file.bounds[side].get(file.columns[name]) for side in (LOWER, UPPER))
    if upper and upper.value < 0 and not lower:
        file.lines.caution(
            "{} has a negative upper bound, so its lower bound is taken to be -inf, as in CPLEX. "
            "HiGHS keeps it at 0. Add a bound MI or LO.",
            name,
            line=upper.line,
        )
        return -math.inf, upper.value
    return lower.value if lower else 0.0, upper.value if upper else math.inf


def _hessian(file: Sections) -> sp.csr_array | None:
    for (i, j), given in file.whole.items():
        if not math.isclose(given.value, file.whole.get((j, i), ABSENT).value):
            raise file.lines.error(
                "QMATRIX must hold this entry's mirror image too, with the same value. For one "
                "triangle, name the section QUADOBJ.",
                line=given.line,
            )
    n = len(file.columns)
    whole, triangle = (
        as_array({at: given.value for at, given in table.items()}, n, n)
        for table in (file.whole, file.triangle)
    )
    mirrored = sp.tril(triangle, -1).T + sp.triu(triangle, 1).T
    P = sp.csr_array((whole + whole.T) / 2 + triangle + mirrored)
    return P if P.nnz else None
