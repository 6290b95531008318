import cvxpy as cp
import numpy as np
import pytest

from trppm_cvx.model.formula_text import describe

x, X = cp.Variable(2, name="x"), cp.Variable((2, 2), name="X")


@pytest.mark.parametrize(
    "text",
    [
        "sum_squares(x - [1, 2.5]) / 2 + 0.1 * norm1(x)",
        "x[0] - (x[1] - 3)",
        "(x - [1, 2])[0] ** 4",
        "sum(norm(X.T, 2, axis=1)) <= 1 / (2 + x[0])",
        "huber(X @ x, 0.5)",
        "abs(x[0] - (3+4j))",
        "abs((1-2j) * x[0])",
        "quad_form(x, [[2, 0], [0, 1]])",
    ],
)
def test_a_formula_reads_as_it_was_written(text):
    assert describe(eval(text, vars(cp) | {"x": x, "X": X})) == text


def test_large_data_and_long_formulas_are_shortened():
    assert describe(cp.norm1(np.ones((50, 2)) @ x)) == "norm1(<50×2 array> @ x)"
    assert len(describe(sum(cp.abs(x[0] - k) for k in range(30)))) < 210
