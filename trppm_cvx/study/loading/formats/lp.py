"""A linear or quadratic program in CPLEX's LP format, which HiGHS reads."""

import math
import re
import tempfile
from pathlib import Path
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from trppm_cvx.errors import ModelError
from trppm_cvx.study.loading.formats import limits
from trppm_cvx.study.loading.formats.contents import read_text
from trppm_cvx.study.loading.formats.lines import CONTINUOUS_ONLY, warn
from trppm_cvx.study.loading.formats.lp_text import Text, plain
from trppm_cvx.study.loading.formats.quadratic import quadratic_program

# These keep as much of the data as HiGHS allows.
OPTIONS = {"small_matrix_value": 1e-12, "large_matrix_value": math.inf, "infinite_cost": math.inf}
# A fault in HiGHS's log, or a part of the file that it passed over, with the lines that follow.
FAULT = re.compile(r"(?m)^(?:ERROR:|WARNING:(?=.*ignored)(?!.*\|value\|)) *(.*)((?:\n[ \d].*)*)")
# The largest of the coefficients that were too small for HiGHS, unless that is zero.
TINY = re.compile(r"\|values?\| in \[.*, (?!0\])(.*)\].*ignored")


def read_lp(path: Path) -> cp.Problem:
    """The problem in the file."""
    text = Text(path, read_text(path))
    model = _model(path, text)
    text.check(set(model.lp_.col_names_))
    problem = _problem(path, model)
    text.lines.warn()
    return problem


def _model(path: Path, text: Text) -> Any:
    import highspy

    highs = highspy.Highs()
    with tempfile.TemporaryDirectory() as folder:
        copy, log = Path(folder, "model.lp"), Path(folder, "log")
        copy.write_bytes(text.text.encode())
        highs.setOptionValue("log_to_console", False)
        highs.setOptionValue("log_file", str(log))
        for name, value in OPTIONS.items():
            highs.setOptionValue(name, value)
        status = highs.readModel(str(copy))
        highs.setOptionValue("log_file", "")
        said = plain(log.read_text("utf-8", "replace").replace(str(copy), str(path)))
    if (fault := FAULT.search(said)) or status == highspy.HighsStatus.kError:
        cause, context = fault.groups() if fault else ("it gives no reason", "")
        line = re.search(r":(\d+):\d+", context)
        if line and int(line[1]) > text.last_line:
            text.lines.line = text.last_line
            raise text.lines.cut_short("its last statement is whole")
        place = f"{path}, line {line[1]}" if line else path
        words = "; ".join([cause[:200], *re.findall(r"= help: (.{1,200})", context)])
        raise ModelError(f"{place}: HiGHS cannot read the file as it is written: {words}.")
    if tiny := TINY.search(said):
        warn(
            f"{path}: HiGHS leaves out coefficients of 1e-12 or less, such as {tiny[1]}. Scale "
            "them up, or write the model in MPS."
        )
    return highs.getModel()


def _problem(path: Path, model: Any) -> cp.Problem:
    lp, hessian = model.lp_, model.hessian_
    m, n = lp.num_row_, lp.num_col_
    if not n:
        raise ModelError(f"{path} has no variables. Check that it is the whole file.")
    limits.check_count(path, max(m, n), "rows or variables")
    if any(kind.name != "kContinuous" for kind in lp.integrality_):
        raise ModelError(f"{path} has discrete variables. {CONTINUOUS_ONLY} their section.")
    A = _matrix(lp.a_matrix_, m, n)
    lower, upper = np.r_[lp.row_lower_, lp.col_lower_], np.r_[lp.row_upper_, lp.col_upper_]
    P = None
    if hessian.dim_:
        triangle = _matrix(hessian, n, n)
        P = sp.csr_array(triangle + sp.tril(triangle, -1).T)
    cost, maximise = np.array(lp.col_cost_), lp.sense_.name == "kMaximize"
    return quadratic_program(P, cost, lp.offset_, A, lower, upper, maximise=maximise)


def _matrix(entries: Any, *shape: int) -> sp.csc_array:
    return sp.csc_array((entries.value_, entries.index_, entries.start_), shape)
