"""Linear and quadratic programs as plain arrays, and the ways in which people edit their files."""

import re
from dataclasses import dataclass

import highspy
import numpy as np
import scipy.sparse as sp

INF = np.inf


@dataclass(frozen=True)
class Program:
    """Optimise z'Pz / 2 + q'z + r, where the rows of `spans` limit Az and then z."""

    P: np.ndarray
    q: np.ndarray
    r: float
    A: np.ndarray
    spans: np.ndarray
    maximise: bool

    def is_read_as(self, problem):
        """Whether CVXPY's problem has the same value and the same slacks at a random point."""
        (variable,) = problem.variables()
        if (variable.size, problem.objective.NAME == "maximize") != (self.q.size, self.maximise):
            return False
        z = variable.value = np.random.default_rng(0).normal(size=self.q.size)
        entries, (lower, upper) = np.r_[self.A @ z, z], self.spans.T
        slacks = np.r_[lower - entries, entries - upper]
        expected = [z @ self.P @ z / 2 + self.q @ z + self.r, *sorted(slacks[slacks > -9e19])]
        found = []
        for constraint in problem.constraints:
            signs = (1, -1) if type(constraint).__name__ == "Equality" else (1,)
            found += [sign * slack for slack in constraint.expr.value for sign in signs]
        found = [problem.objective.value, *sorted(found)]
        return len(found) == len(expected) and np.allclose(found, expected, 1e-12, 1e-12)


def random_program(seed):
    """No cost is zero, so the variables of an LP file come in their order."""
    rng = np.random.default_rng(seed)
    m, n = rng.integers(1, 6, 2)
    A = rng.integers(-40, 40, (m, n)) / 8 * (rng.random((m, n)) < 0.7)
    root = rng.integers(-2, 3, (2, n)) * (seed % 2)
    spans = []
    for k in range(m + n):
        low, high = np.sort(rng.choice(np.arange(-20, 20), 2, replace=False)) / 4
        kinds = [(low, high), (low, low), (low, INF), (-INF, high), (0, INF), (-INF, INF)]
        spans.append(kinds[rng.integers(5 if k < m else 6)])
    q = rng.choice([-1, 1], n) * rng.integers(1, 99, n) * 10.0 ** rng.integers(-6, 3, n)
    sign = rng.choice([-1, 1])
    return Program(sign * root.T @ root, q, rng.integers(-2, 3), A, np.array(spans), sign < 0)


def _highs():
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    return highs


def write_with_highs(program, path):
    highs, (m, n) = _highs(), program.A.shape
    highs.addVars(n, *program.spans[m:].T)
    highs.changeColsCost(n, np.arange(n), program.q)
    A, P = sp.csr_array(program.A), sp.csc_array(np.tril(program.P), dtype=float)
    highs.addRows(m, *program.spans[:m].T, A.nnz, A.indptr[:-1], A.indices, A.data)
    if P.nnz:
        highs.passHessian(n, P.nnz, highspy.HessianFormat.kTriangular, P.indptr, P.indices, P.data)
    highs.changeObjectiveOffset(program.r)
    if program.maximise:
        highs.setMaximize()
    highs.writeModel(str(path))


def read_with_highs(path):
    """HiGHS's reading of the file, or None if it has none."""
    highs = _highs()
    if highs.readModel(str(path)) == highspy.HighsStatus.kError:
        return None
    model = highs.getModel()
    lp, m, n = model.lp_, model.lp_.num_row_, model.lp_.num_col_

    def dense(entries, rows):
        return sp.csc_array((entries.value_, entries.index_, entries.start_), (rows, n)).toarray()

    P = dense(model.hessian_, n) if model.hessian_.dim_ else np.zeros((n, n))
    spans = np.c_[np.r_[lp.row_lower_, lp.col_lower_], np.r_[lp.row_upper_, lp.col_upper_]]
    q, maximise = np.array(lp.col_cost_), lp.sense_ == highspy.ObjSense.kMaximize
    return Program(P + np.tril(P, -1).T, q, lp.offset_, dense(lp.a_matrix_, m), spans, maximise)


def _each(pattern, choices):
    return lambda text, rng: re.sub(pattern, lambda _: rng.choice(choices), text)


def _commented(text, rng):
    is_mps = "ENDATA" in text.upper()
    ends = ["\n* UP BND x0 1\n", "\n  * A note.\n"] if is_mps else [" \\ x0 <= 1\n", "\n\\End\n"]
    return _each("\n", ["\n", *ends])(text, rng)


# None of these changes the meaning. The last four must come last.
EDITS = {
    "spaces": _each(" +", [" ", "  ", "   ", "      "]),
    "one space": _each(" +", [" "]),
    "tabs": _each(" +", ["\t", " \t"]),
    "no indent": _each("(?m)^[ \t]+", [""]),
    "blank lines": _each("\n", ["\n", " \n", "\n\n", "\n \t\n"]),
    "comments": _commented,
    "lower case": lambda text, _: text.lower(),
    "upper case": lambda text, _: text.upper(),
    "no final newline": lambda text, _: text.rstrip(),
    "CRLF": _each("\n", ["\r\n"]),
    "CR": _each("\n", ["\r"]),
    "BOM": lambda text, _: "\ufeff" + text,
}


def edited(text, rng):
    """The text as it is, with each edit, and with a few at once."""
    yield "as written", text
    for name, edit in EDITS.items():
        yield name, edit(text, rng)
    names = [name for name in EDITS if rng.random() < 0.3]
    for name in names:
        text = EDITS[name](text, rng)
    yield ", ".join(names), text


def slipped(text, rng):
    """The text with one line lost, repeated or moved, or with one word replaced by another."""
    lines = text.splitlines()
    k, kind = rng.randrange(len(lines)), rng.randrange(5)
    line = lines[k] if kind < 2 else lines.pop(k)
    if kind % 2 and (words := line.split()):
        line = line.replace(rng.choice(words), rng.choice(text.split()), 1)
    if kind < 4:
        lines.insert(rng.randrange(len(lines)) if kind == 2 else k, line)
    return "\n".join([*lines, ""])
