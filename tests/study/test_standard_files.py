import bz2
import gzip
import io
import json
import lzma
import math
import random
import re
import tracemalloc

import numpy as np
import pytest
import scipy.sparse as sp
from pytest import approx
from scipy.io import savemat
from typer.testing import CliRunner

import trppm_cvx as tr
from tests.study.standard_files import FILES, LP, MPS, SDPA
from trppm_cvx.cli.commands import app
from trppm_cvx.study.loading.formats import limits

quietly = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture
def write(tmp_path):
    def written(ending, data):
        path = tmp_path / f"small.{ending}"
        path.write_bytes(data.encode() if isinstance(data, str) else data)
        return path

    return written


def changed(ending, old, new):
    text = FILES[ending][0]
    assert old in text
    return text.replace(old, new, 1)


def minimum(path):
    return tr.load_problem(path).objective.f_inf


SAVED = {
    "plain": lambda text: text,
    "windows": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "notepad": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "ansi": lambda text: text.replace("comment", "Größe").encode("cp1252"),
    "old mac": lambda text: text.replace("\n", "\r").rstrip(),
    "spaced": lambda text: "\n" + re.sub(" +", "\t", text).replace("\n", " \n\n"),
    "fortran": lambda text: text.replace("1.5", "0.15D+01"),
    "gzip": lambda text: gzip.compress(text.encode("utf-8-sig")),
}


@quietly
@pytest.mark.parametrize("saved", SAVED)
@pytest.mark.parametrize("ending", FILES)
def test_a_file_loads_however_it_was_saved(write, ending, saved):
    text, optimum = FILES[ending]
    path = write(f"{ending.upper()}.Gz" if saved == "gzip" else ending, SAVED[saved](text))
    problem = tr.load_problem(path)
    assert problem.name == "small" and problem.objective.f_inf == approx(optimum, abs=1e-7)


@pytest.mark.parametrize(
    ("packing", "pack"), [("", bytes), (".bz2", bz2.compress), (".XZ", lzma.compress)]
)
@pytest.mark.parametrize(("ending", "kind"), [("SIF", "mps"), ("sdpa", "dat-s"), ("lp", "lp")])
def test_the_other_endings(write, ending, kind, packing, pack):
    text, optimum = FILES[kind]
    problem = tr.load_problem(write(ending + packing, pack(text.encode())))
    assert problem.name == "small" and problem.objective.f_inf == approx(optimum, abs=1e-7)


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
def test_a_packed_file_that_is_damaged_says_so(write, pack):
    data = pack(MPS.encode())
    for damaged in (data[:-5], data[:30] + bytes(20) + data[50:]):
        with pytest.raises(tr.ModelError, match="cut short or damaged"):
            tr.load_problem(write("mps", damaged))


@pytest.mark.parametrize("ending", ["mps.zip", "nl", "bz2", "txt"])
def test_an_unknown_ending_gets_the_known_ones(write, ending):
    with pytest.raises(tr.ModelError, match=r"problem file is Python.*\.mps, .*\.sdpa, .*\.bz2"):
        tr.load_problem(write(ending, MPS if ending == "txt" else bz2.compress(MPS.encode())))


@quietly
@pytest.mark.parametrize(
    ("ending", "old", "new", "optimum"),
    [
        # The maximum is 10, at (10, 0).
        ("mps", "ROWS", "OBJSENSE\n    MAX\nROWS", -10),
        ("mps", "ROWS", "OBJSENSE MAXIMIZE\nROWS", -10),
        ("mps", "NAME", "*SENSE:Maximize\nNAME", -10),
        ("mps", "NEED                 2", "NEED 2 $ a remark", 0),
        ("mps", "    B         NEED", "RHS NEED", 0),
        ("mps", "    B         NEED", " NEED", 0),
        ("mps", "Y                    1", "Y Inf", -1),
        ("mps", "Y                    1", "Y 3\n FR BND X", -2),
        ("mps", "Y                    1", "Y 3\n FR X 0\n PL BND X 1e30", -2),
        ("mps", "    B         NEED", "    *RHS*     NEED", 0),
        ("mps", "    Y         COST", "  * Y COST 7\n  *A comment.\n Y COST", 0),
        ("mps", "RANGES", "  * NEED is the demand\n  * Year 2020\nRANGES", 0),
        ("mps", "    B         NEED", "    *         NEED", 0),
        ("mps", "RHS", "  *** Block 2 ***\n  ** NEED is the demand\nRHS", 0),
        ("mps", "B         NEED                 4   COST                 5", "* NEED 4 $ four", 5),
        ("mps", "RANGES", "NAME again\nRANGES", 0),
        ("mps", " UP BND", " * UP BND X 0\n UP BND", 0),
        ("mps", "NEED                 2", "NEED 2 *remark", 0),
        ("mps", "COLUMNS", "COLUMNS\n M 'MARKER' 'INTORG'\n M 'MARKER' 'INTEND'", 0),
        # These fit the places of the fixed format, but have no name with a space.
        ("mps", "    Y         COST                 2   NEED", "    Y COST 2  NEED      2\n*", 0),
        (
            "mps",
            "B         NEED                 4   COST                 5",
            "NEED 4    COST      5",
            0,
        ),
        # A column named NAME, which costs 1 and is worth 1, replaces x.
        ("mps", "RHS\n", "NAME COST 1 NEED 1\nRHS\n", -1),
        # With x² + xy + y² added, y = 1 and x = 2 still, which adds 7.
        ("mps", "ENDATA", "QUADOBJ\n X X 2\n Y X 1\n Y Y 2\nENDATA", 7),
        ("mps", "ENDATA", "QMATRIX\n X X 2 Y 1\n Y X 1 Y 2\nENDATA", 7),
        ("mps", "ENDATA", "QSECTION COST\n X X 2\n X Y 1\n Y Y 2\nENDATA", 7),
        ("mps", "ENDATA", "QUADOBJ\n X X 1\n X X 1\n Y X 1\nQMATRIX\n Y Y 2\nENDATA", 7),
        # With d <= 2, the constraint leaves x >= 5, where the gain is at most -16.5.
        ("lp", "x + y <= 4\nBounds", "1.5d+2 x >= 13\nBounds\n d <= 2", 16.5),
        ("lp", "x + y <= 4\nBounds", "1.5D+2 x - 0D >= 13\nBounds\n D <= 2", 16.5),
        ("lp", "<= 4", "<= 4.0D+10", -1.75),
        # With x = 0, the gain is 1 + 9/16, at y = 3/4.
        ("lp", "End", " x <= 3\n x = 0\nEnd", -1.5625),
        ("lp", "x <= 7", "x free\n 0 >= x\n y <= 1e30\n y Free", -1.5625),
        ("lp", "x + y <=", "x + y + 0 z <=", -1.75),
        ("lp", "End", "Generals\nBinaries\nsemi-continuous\nEnd", -1.75),
        ("dat-s", "{1, 1}", "1\n* A comment.\n+1.", 3.75),
        ("dat-s", "0 1 1 2", "0,1,2,1,", 3.75),
        ("cbf", "0 1 0 1\n", "0 0 1 1\n", 5.5),
        ("cbf", "0 1 0 3\n", "0 1 0 3\nINT\n0\n", 5.5),
    ],
)
def test_each_spelling_has_its_meaning(write, ending, old, new, optimum):
    assert minimum(write(ending, changed(ending, old, new))) == approx(optimum, abs=1e-7)


@pytest.mark.parametrize(
    ("ending", "old", "new", "optimum", "words"),
    [
        ("mps", "ROWS", "OBJNAME\n COST\nROWS\n N  SPARE", 0, "line 6: .*'SPARE' .*left out"),
        ("mps", "Y                    1", "Y -1", 2, "line 14: 'Y' has a negative upper bound"),
        ("mps", "BND       Y", "BND       Z", -1, "line 14: 'Z' .*new variable"),
        ("mps", "RANGES", " C NEED 9\n C COST 1\nRANGES", 0, "line 11: the set 'C' .*1 more"),
        ("mps", "ENDATA", " UP OTHER Y 0.5\nENDATA", 0, "line 15: the set 'OTHER'"),
        ("mps", " UP BND", " FR BND Y\n UP BND", 0, "line 15: .*'Y' a second time"),
        ("mps", "ENDATA", " FX BND Y 0.5\nENDATA", 0.5, "line 15: .*'Y' a second time"),
        ("mps", "ENDATA", " LO BND X 4\n FX BND X 4\nENDATA", 1, "line 16: .*'X' a second time"),
        ("mps", "ENDATA", " MI BND X 3\nENDATA", 0, "line 15: .*'MI' takes no value"),
        ("mps", "BOUNDS", " R COST 1\nBOUNDS", 0, "line 13: .*range is left out"),
        ("mps", "RHS", " Y NEED 2\nRHS", 0, "line 9: .*counts once"),
        (
            "mps",
            "   NEED                 1\n",
            "\n Z COST 1\n X NEED 1\n",
            0,
            "line 9: .*comes back",
        ),
        ("mps", "ENDATA", "ENDATA\n* Fine.\n UP BND X 1", 0, "line 17: .*after ENDATA"),
        ("cbf", "0 1 0 3\n", "0 1 0 3\nCHANGE\nOBJBCOORD\n9\n", 5.5, "line 66: .*CHANGE"),
        ("lp", "End", "", -1.75, "line 7: .*without End"),
        ("lp", "x + y <=", "x + 1e-13 y <=", -1.75, "leaves out .* 1e-13"),
        ("lp", "2 y^2", "2 y^2 - 1e-13 z^2", -1.75, "leaves out .* 1e-13"),
    ],
)
def test_what_is_left_out_or_read_in_two_ways_gets_one_warning(
    write, ending, old, new, optimum, words
):
    with pytest.warns(UserWarning, match=rf"small\.{ending}.*{words}") as caught:
        assert minimum(write(ending, changed(ending, old, new))) == approx(optimum, abs=1e-7)
    assert [warning.filename for warning in caught] == [__file__]


@quietly
@pytest.mark.parametrize(
    ("x", "y"),
    [("x[0]", "x[1]"), ("x[0,1][a]", "x(0)[a].y[1]"), ("f[a-b,+1]", "f[('a:b',2.5d+1)]")],
)
def test_names_in_lp_may_have_an_index(write, x, y):
    text = re.sub(r"\b[xy]\b", lambda name: {"x": x, "y": y}[name[0]], LP).replace("room", "c[0]")
    for spaced in (text, text.replace("[ ", "[").replace(" ]", "]").replace(" * ", "*")):
        assert minimum(write("lp", spaced)) == approx(-1.75)


def test_a_tiny_coefficient_of_mps_is_kept(write):
    text = "ROWS\n N C\n G R\nCOLUMNS\n X C 1 R 1e-14\nRHS\n R 3e-14\nENDATA"
    assert minimum(write("mps", text)) == approx(3)


def test_fixed_mps_may_have_spaces_in_its_names(write):
    for old, new in [("NEED", "N ED"), ("X  ", "X 1")]:
        assert minimum(write("qps", MPS.replace(old, new))) == approx(0, abs=1e-7)
    with pytest.raises(tr.ModelError, match="line 10"):
        minimum(write("qps", MPS.replace("NEED", "N ED").replace("  5\n", "  5 COST 6\n")))


def in_cone(cone, entries, sense, weights=(), count=1):
    """A CBF file that optimises the one entry that is None, with the entries in the cone.

    With a count, it sums that many such problems, and the k-th has its entries times k.
    """
    text = "VER\n3\n"
    if weights:
        text += f"{cone[3:]}CONES\n1 {len(weights)}\n{len(weights)}\n"
        text += "".join(f"{weight}\n" for weight in weights)
    size = len(entries)
    text += f"OBJSENSE\n{sense}\nVAR\n{count} 1\nF {count}\nCON\n{size * count} {count}\n"
    text += f"{cone} {size}\n" * count + f"OBJACOORD\n{count}\n"
    text += "".join(f"{k} 1\n" for k in range(count)) + f"ACOORD\n{count}\n"
    text += "".join(f"{k * size + entries.index(None)} {k} 1\n" for k in range(count))
    values = [k * (value or 0) for k in range(1, count + 1) for value in entries]
    return text + f"BCOORD\n{len(values)}\n" + "".join(f"{r} {v}\n" for r, v in enumerate(values))


@pytest.mark.parametrize("count", [1, 3, 60])
@pytest.mark.parametrize(
    ("cone", "entries", "sense", "weights", "optimum"),
    [
        ("L-", [None], "MAX", (), 0),
        ("Q", [None, 3, 4], "MIN", (), 5),
        ("Q", [None], "MIN", (), 0),
        ("QR", [None, 2, 3, 4], "MIN", (), 25 / 4),
        ("QR", [None, 2], "MIN", (), 0),
        ("EXP", [None, 2, 3], "MIN", (), 2 * math.exp(3 / 2)),
        ("EXP*", [None, 3, -2], "MIN", (), 2 * math.exp(-3 / 2 - 1)),
        ("@0:POW", [16, 81, None], "MAX", (1, 3), 2 * 27),
        ("@0:POW*", [4, 60.75, None], "MAX", (1, 3), 2 * 27),
        ("@0:POW", [16, 81, 9, None], "MAX", (1, 1, 2), 2 * 3 * 3),
        ("@0:POW*", [4, 4, 8, None], "MAX", (1, 1, 2), 16),
        (
            "@0:POW",
            [1, 99, 1, None],
            "MAX",
            (1, math.pi),
            (99 ** (2 - 2 / (1 + math.pi)) - 1) ** 0.5,
        ),
        ("@0:POW*", [2.5, 2.5, 3, None], "MAX", (7, 7), 4),
        ("@0:POW", [5, 3, None], "MAX", (2,), 4),
    ],
)
def test_each_cone_of_cbf(write, cone, entries, sense, weights, optimum, count):
    f = tr.load_problem(write("cbf", in_cone(cone, entries, sense, weights, count))).objective
    found = f.f_inf / (count * (count + 1) / 2)
    assert found == approx(optimum if sense == "MIN" else -optimum, rel=1e-8, abs=1e-8)
    # CVXPY's memory grows with the count of its constraints times that of the variables.
    assert len(f.constraints) == 1 or count <= 50


def test_many_power_cones_of_one_size_keep_their_own_weights(write):
    text = in_cone("@0:POW", [16, 81, None], "MAX", (1, 3), count=60)
    text = text.replace("1 2\n2\n1\n3\n", "2 4\n2\n1\n3\n2\n1\n1\n").replace("@0", "@1", 1)
    assert minimum(write("cbf", text)) == approx(-(4 * 9 + 2 * 27 * sum(range(2, 61))))


@pytest.mark.parametrize("ending", ["cbf", "dat-s"])
@pytest.mark.parametrize(("repeats", "constraints"), [(1, 6), (26, 28)])
def test_many_blocks_of_one_side_share_a_constraint(write, ending, repeats, constraints):
    # z_k I less k times a matrix of ones is semidefinite from z_k = k * side on.
    sides = [2, 3, 1, 2, 3, 2] * repeats
    places = [(k, i, j) for k, side in enumerate(sides) for i in range(side) for j in range(i + 1)]
    diagonal, n = [(k, i) for k, i, j in places if i == j], len(sides)
    if ending == "cbf":
        lines = ["VER", 3, "OBJSENSE", "MIN", "VAR", f"{n} 1", f"F {n}", "PSDCON", n, *sides]
        lines += ["OBJACOORD", n, *(f"{k} 1" for k in range(n)), "HCOORD", len(diagonal)]
        lines += [*(f"{k} {k} {i} {i} 1" for k, i in diagonal), "DCOORD", len(places)]
        lines += [f"{k} {i} {j} {-k - 1}" for k, i, j in places]
    else:
        lines = [n, n, " ".join(map(str, sides)), "1 " * n]
        lines += [f"0 {k + 1} {j + 1} {i + 1} {k + 1}" for k, i, j in places]
        lines += [f"{k + 1} {k + 1} {i + 1} {i + 1} 1" for k, i in diagonal]
    f = tr.load_problem(write(ending, "\n".join(map(str, lines)))).objective
    assert tr.prox(f, np.zeros(n), lam=0) == approx(np.arange(1, n + 1) * sides)
    assert len(f.constraints) == constraints


@pytest.mark.parametrize(("second", "tail"), [(5e5, 1e-2), (5e4, 1e-3), (0.5, 1e6)])
def test_many_rotated_cones_keep_the_digits_of_their_smaller_side(write, second, tail):
    problem = tr.load_problem(write("cbf", in_cone("QR", [None, second, tail], "MIN", count=60)))
    run = tr.minimize(problem, max_iter=30)
    assert run.success and run.x == approx(np.arange(1, 61) * tail**2 / second / 2, rel=1e-7, abs=0)


@pytest.mark.parametrize(
    ("ending", "old", "new", "words"),
    [
        ("mps", "COLUMNS", "COLUMNS\n M 'MARKER' 'INTORG'", "line 8: .*'X' as integer"),
        ("mps", " UP BND", " BV BND", "line 14: .*BV.*binary"),
        ("mps", "1.5", "1,5", "line 7: .*'1,5'"),
        ("mps", "NEED                 2", "NEED", "line 8: .*COLUMNS"),
        ("mps", "NEED                 2", "NEDE 2", "line 8: 'NEDE' is not in ROWS"),
        ("mps", "NEED                 2", "COST 3", "line 8: .*once"),
        ("mps", "BND       Y", "Z", "line 14: .*nothing in COLUMNS"),
        ("mps", "    B         NEED", "    *RHS*     NEDE", "line 10: 'NEDE' is not in ROWS"),
        ("mps", "B         NEED                 4   COST", "* NEED 4 CSOT", "line 10: 'CSOT'"),
        ("mps", "NEED                 2", "*NEED 2", "line 8: '.NEED' is not in ROWS"),
        ("mps", "NEED                 2", "NEED 2 COST", "line 8: .*COLUMNS"),
        ("mps", "RANGES\n    R ", "    B ", "line 11: 'NEED' has another value on line 10"),
        ("mps", "RANGES\n", "RANGES", "line 11: .*line of its own"),
        ("mps", "ENDATA", " FR BND Y\nENDATA", "line 15: .*undo the bound on 'Y' in line 14"),
        ("mps", "ENDATA", " UP BND Y 2\nENDATA", "line 15: .*undo the bound on 'Y' in line 14"),
        ("mps", "ENDATA", " LO BND X 1e30\nENDATA", "line 15: .*infinite"),
        ("mps", "ENDATA", " MI BND X Y\nENDATA", "line 15: .*number"),
        ("mps", "ROWS", "OBJNAME NEED\nROWS", "line 3: .*type N"),
        ("mps", "ROWS", "OBJSENSE\n MAX\n MIN\nROWS", "line 5: .*once"),
        ("mps", "ROWS", "OBJSENSE MAX MIN\nROWS", "line 3: .*MIN or MAX"),
        ("mps", "ENDATA", "QUADOBJ\n X Y 1\n Y X 1\nENDATA", "line 17: .*mirrors .* line 16"),
        ("mps", "ENDATA", "QMATRIX\n X X 2\n Y X 1\nENDATA", "line 17: .*mirror image"),
        ("mps", "ENDATA", "QSECTION NEED\n X X 1\nENDATA", "line 15: quadratic constraints"),
        ("mps", "ENDATA", "SOS\n S1 SOS\n X 1\nENDATA", "line 15: .*SOS"),
        ("mps", "ENDATA", " indicators\n IF NEED X 1\nENDATA", "line 15: 'indicators'"),
        ("mps", " UP BND", " SC BND", "line 14: .*semi-continuous"),
        ("mps", "BOUNDS", "BONDS", "line 13: 'BONDS'"),
        ("mps", "ENDATA", "QCMATRIX NEED\n X X 1\nENDATA", "line 15: .*QCMATRIX"),
        ("mps", "ENDATA", "ENDATA\nNAME\nQMATRIX\n X X 1\nENDATA", "line 17: .*after ENDATA"),
        ("mps", "ENDATA", "QUADOBJ\n X X -1\nENDATA", "convex|semidefinite"),
        ("lp", "End", "General\n y\nEnd", "line 9: .*y is integer"),
        ("lp", "End", "semi\n\n x\nEnd", "line 10: .*x is semi-continuous"),
        ("lp", "End", "BIN z[1]\nEnd", r"line 8: .*z\[1\] is integer"),
        ("lp", "End", "SOS\n s: S1:: x:1 y:2\nEnd", "line 8: .*SOS"),
        ("lp", "x + y <= 4", "b = 1 -> x >= 2", "line 5: .*indicator"),
        ("lp", "Bounds", "Lazy Constraints", "line 6: "),
        ("lp", "End", "End\n y <= 0", "line 9: .*end of file"),
        ("lp", "End", " x Free\nEnd", "line 8: .*undo the bound on 'x' in line 7"),
        ("lp", "End", "Bound\n - -8 >= x\nEnd", "line 9: .*undo the bound on 'x' in line 7"),
        ("lp", "End", " y = 1e-3\n -inf <= y\nEnd", "line 9: .*undo the bound on 'y' in line 8"),
        ("lp", "x + y <=", "1.5d+2 x <=", "line 5: .*variable or an exponent"),
        ("lp", "x + y <=", "1.5D+02 x + D <=", "line 5: .*variable or an exponent"),
        ("lp", "1.5 y", "1,5y", "line 3: .*decimal comma"),
        ("lp", "<= 4", "+ st <= 4\n st - x >= 1", "line 6: st is a variable"),
        ("lp", "x + y <=", "x[0] y[1] <=", r"line 5: .*y\[1\].*must be separated"),
        ("lp", "x + y <=", "2[x+y] <=", "line 5: "),
        ("lp", " 7\nEnd", "", "line 7: .*cut short"),
        ("lp", "<= 4", "4", "line 5: "),
        ("lp", "y <= 4", "y + 1 <= 4", "line 5: .*constant"),
        ("lp", "x + y <=", "[ x^2 ] <=", "line 5: .*quadratic constraints"),
        ("dat-s", "2 1 2 2 1\n", "2 1 2 2 1\n*INTEGER\n*1\n", "line 11: .*integer"),
        ("dat-s", "2 1 2 2 1\n", "2 1 2 2 1\n *Integer*\n * 1\n", "line 11: .*integer"),
        ("dat-s", "2 = mDIM", "2 2", "line 2: .*own line"),
        ("dat-s", "-1.5", "-3*0.5", "line 6: .*finite"),
        ("dat-s", "-1.5", "-1.5 7", "line 6: expected"),
        ("dat-s", "2 1 2 2 1\n", "2 1 2", "line 10: expected"),
        ("dat-s", "2 1 2 2 1\n", "", "line 9: .*matrix 2.*cut short"),
        ("dat-s", "{1, 1}", "{1}", "line 6: the costs that start on line 5"),
        ("dat-s", "0 1 1 2", "0 1 1 3", "line 6: .*from 1 to 2, not 3"),
        ("dat-s", "0 2 1 1 3", "0 1 2 1 3", "line 7: .*mirror"),
        ("dat-s", "-1.5", "nan", "line 6: .*finite"),
        ("dat-s", "2 = mDIM", "9000000000", "line 2: .*limit of 2,000,000"),
        ("dat-s", "(2, -1)", "(90000, -1)", "line 4: .*limit of 500"),
        ("dat-s", "(2, -1)", "(2, -9000000000)", "line 4: .*limit of 2,000,000"),
        ("cbf", "PSDCON", "INT\n1\n0\nPSDCON", "line 23: .*integer"),
        ("cbf", "L+ 1", "SVECPSD 1", "line 20: .*'SVECPSD'"),
        ("cbf", "L+ 1", "L+ 2", "line 20: VAR declares 1"),
        ("cbf", "@0:POW", "@1:POW", "line 29: .*POWCONES"),
        ("cbf", "2 0 1\n", "2 0 1\n3 0 1\n", "line 53: .*count of the section above"),
        ("cbf", "2 0 1\n", "2 0 1 3\n", "line 52: expected"),
        ("cbf", "DCOORD", "BCOORD", "line 63: .*second time"),
        ("cbf", "MIN", "LEAST", "line 12: .*MIN or MAX"),
        ("cbf", "2 0 1\n", "4 0 1\n", "line 52: .*CON must be from 0 to 3"),
        ("cbf", "2 0 1\n", "1 0 1\n", "line 52: .*once"),
        ("cbf", "0 1 0 3\n", "", "line 64: .*DCOORD.*cut short"),
        ("cbf", "1 1\nL+ 1", "9000000000 1\nL+ 9000000000", "line 19: .*limit of 2,000,000"),
        ("cbf", "PSDVAR\n1\n2", "PSDVAR\n1\n90000", "line 16: .*limit of 500"),
        ("cbf", "PSDVAR\n1\n2", "PSDVAR\n9" + "\n500" * 9, "limit of 2,000,000"),
    ],
)
def test_a_fault_gets_its_line_and_cause(write, ending, old, new, words):
    with pytest.raises(tr.ModelError, match=rf"small\.{ending}.*({words})"):
        tr.load_problem(write(ending, changed(ending, old, new)))


@quietly
@pytest.mark.parametrize(("ending", "text"), [("mps", MPS), ("lp", LP)], ids=["mps", "lp"])
def test_no_beginning_of_a_file_loads_in_silence(write, ending, text):
    for data in (text.rstrip().encode(), gzip.compress(text.encode())):
        for size in range(len(data)):
            with pytest.raises((tr.ModelError, UserWarning), match=rf"small\.{ending}"):
                tr.load_problem(write(ending, data[:size]))


def test_a_block_too_large_for_clarabel_goes_to_scs(write, monkeypatch):
    assert tr.load_problem(write("dat-s", SDPA)).objective.solver == "CLARABEL"
    monkeypatch.setattr("trppm_cvx.conic.solve.solvers.CLARABEL_SIDE", 1)
    assert tr.load_problem(write("dat-s", SDPA)).objective.solver == "SCS"


def test_an_infeasible_file_loads_and_its_run_says_so(write):
    problem = tr.load_problem(write("lp", changed("lp", "<= 4", "<= -4")))
    with pytest.raises(tr.InfeasibleError):
        tr.compare(problem)


def matlab(compressed=True, **changes):
    """Minimise x² + y² + 3 with x + y >= 2: at (1, 1) that is 5."""
    arrays = {"P": sp.csc_array(2 * np.eye(2)), "q": np.zeros(2), "r": 3}
    arrays |= {"l": 2, "A": np.ones((1, 2), np.uint8), "u": 1e20} | changes
    file = io.BytesIO()
    savemat(file, {k: v for k, v in arrays.items() if v is not None}, do_compression=compressed)
    return file.getvalue()


@quietly
def test_a_matlab_file(write):
    assert minimum(write("mat", matlab())) == approx(5)
    assert minimum(write("MAT.gz", gzip.compress(matlab(r=None, u=np.inf)))) == approx(2)
    assert minimum(write("mat", matlab(A=[], l=[], u=[]))) == approx(3)
    assert minimum(write("mat", matlab(m=1, n=2, lb=[], Aeq=[]))) == approx(5)
    # The minimisers are (3, 0), (1.5, 0.5) and (2, 1).
    assert minimum(write("mat", matlab(lb=[3, -np.inf]))) == approx(12)
    assert minimum(write("mat", matlab(ub=[1e20, 0.5]))) == approx(5.5)
    assert minimum(write("mat", matlab(lb=[2, 1], ub=[2, 4]))) == approx(8)


def test_what_else_a_matlab_file_holds_is_named(write):
    with pytest.warns(UserWarning, match="read without title, x0, m"):
        assert minimum(write("mat", matlab(title="text", x0=[1, 2], m=np.eye(2)))) == approx(5)


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (matlab(P=None, q=None), "data and no model: it lacks P, q"),
        (matlab(q=np.zeros(3)), "sizes do not fit"),
        (matlab(lb=0), r"lb is \(1, 1\)"),
        (matlab(ub=[1, -np.inf]), "ub holds NaN or a wrong infinity"),
        (matlab(Aeq=[1, -1], beq=1), "also holds Aeq, beq"),
        (matlab(LB=[3, 3]), "also holds LB"),
        (matlab() + matlab(P=None, q=None, r=None, A=None, u=None)[128:], "l more than once"),
        (matlab(l=np.nan), "l holds NaN"),
        (matlab(q="text"), "q is not a matrix of numbers"),
        (matlab(q=[1j, 0]), "q is complex"),
        (matlab(P=[[2, 1], [0, 2]]), "not symmetric"),
        (matlab(P=[[1, 2], [2, 1]]), "convex|semidefinite"),
        (matlab(A=sp.csc_array((10**9, 2))), "limit of 2,000,000"),
        (matlab()[:-9], "cut short"),
        (matlab(False).replace(b"\x09\0\0\0\x10", b"\xc8\0\0\0\x10"), "damaged"),
        (b"1 2 3", "not a MATLAB file"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_fault_in_a_matlab_file_is_named(write, data, words):
    with pytest.raises(tr.ModelError, match=words):
        tr.load_problem(write("mat", data))


@pytest.mark.parametrize("ending", ["cbf.gz", "mat"])
def test_a_file_that_unpacks_past_the_limit_does_not_take_the_memory(write, monkeypatch, ending):
    monkeypatch.setattr(limits, "MAX_BYTES", 10**6)
    zeros = np.zeros(5 * 10**6)
    path = write(ending, matlab(q=zeros) if ending == "mat" else gzip.compress(zeros.tobytes()))
    tracemalloc.start()
    try:
        with pytest.raises(tr.ModelError, match="limit of 1 MB"):
            tr.load_problem(path)
        assert tracemalloc.get_traced_memory()[1] < zeros.nbytes / 4
    finally:
        tracemalloc.stop()


PIECES = ["", "0", "1", "2", "-1", "7", "1e999", "1e308", "1e-320", "9" * 30, "nan", "x", "\n", "é"]
PIECES += ["#", "*", "Q", "QR", "EXP*", "F", "@0:POW*", "CON", "INT", "RHS", "FR", "\0", "1 1", "٣"]


def mutated(text, rng):
    parts = re.split(r"(\s+)", text) if rng.random() < 0.7 else text.splitlines(keepends=True)
    for _ in range(rng.randint(1, 2)):
        k = rng.randrange(len(parts))
        parts[k] = rng.choice([rng.choice(PIECES), rng.choice(parts), 2 * parts[k]])
    text = "".join(parts)
    return text[: rng.randrange(len(text))] if rng.random() < 0.1 else text


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("ending", FILES)
def test_any_mutation_loads_or_raises_a_model_error(write, ending):
    rng, loaded, trials = random.Random(0), 0, 200
    for _ in range(trials):
        try:
            tr.load_problem(write(ending, mutated(FILES[ending][0], rng)))
            loaded += 1
        except tr.ModelError:
            pass
    assert trials / 20 < loaded < trials * 0.9


def test_the_command_compares_on_a_standard_file(write):
    result = CliRunner().invoke(app, ["compare", str(write("dat-s", SDPA)), "--json"])
    assert [run["fun"] for run in json.loads(result.stdout).values()] == approx([3.75] * 3)
