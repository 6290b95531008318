"""The sparse SDPA format: minimise c'z with sum z_i F_i - F_0 semidefinite."""

import re
from pathlib import Path

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from trppm_cvx.study.loading.formats import limits
from trppm_cvx.study.loading.formats.batches import batches, semidefinite
from trppm_cvx.study.loading.formats.contents import read_text
from trppm_cvx.study.loading.formats.lines import CONTINUOUS_ONLY, NUMBER, Lines, quoted

# A star between two numbers is a product or Fortran's repeat count, and must not hide the second.
COMMENT = re.compile(r'(["#]|(?<![\d.])\*|\*(?![-+.\d])).*')
PUNCTUATION = str.maketrans(",(){}", "     ")
# SCIP-SDP's extensions look like comments, and change the problem.
EXTENSION = re.compile(r"(?im)^[ \t]*(\*[ \t]*(INTEGER|RANK1))[ \t*]*\n\s*\*[ \t]*\d")
# The entries of one block, by their matrix, row and column.
Block = dict[tuple[int, int, int], float]


def read_sdpa(path: Path) -> cp.Problem:
    """The problem in the file. A negative block size stands for a diagonal block."""
    text = read_text(path)
    lines = Lines(path, COMMENT.sub("", text).translate(PUNCTUATION))
    if found := EXTENSION.search(text):
        lines.line = text.count("\n", 0, found.start()) + 1
        kind = "integer variables" if found[2].upper() == "INTEGER" else "blocks of rank one"
        raise lines.error(f"{found[1]} declares {kind}. {CONTINUOUS_ONLY} that section.")
    n, count = _count(lines, "variables"), _count(lines, "blocks")
    sides = _sides(lines, count)
    cost = np.array([lines.number(field, "a cost") for field in _list(lines, n, "costs")])
    z = cp.Variable(n, name="x")
    blocks = _blocks(lines, n, sides)
    constraints = [
        _constraint(side, [blocks[k] for k in places], z) for side, places in batches(sides)
    ]
    return cp.Problem(cp.Minimize(cost @ z), constraints)


def _count(lines: Lines, what: str) -> int:
    """The number that starts a line. The text after it is a remark."""
    first, *rest = lines.take(f"the number of {what}").replace("=", " = ").split(maxsplit=2)
    count = lines.integer(first, f"the number of {what}", 1)
    if rest and NUMBER.fullmatch(rest[0]):
        raise lines.error(f"the number of {what} is followed by another. Give each its own line.")
    limits.check_count(lines.place, count, what)
    return count


def _list(lines: Lines, count: int, what: str) -> list[str]:
    """So many fields, which may run over several lines and be followed by a remark."""
    fields: list[str] = []
    first = 0
    while len(fields) < count:
        line = lines.take(f"the last of its {count} {what}").partition("=")[0]
        fields += line.split(maxsplit=count + 1)
        first = first or lines.line
    if fields[count:] and NUMBER.fullmatch(fields[count]):
        raise lines.error(
            f"the {what} that start on line {first} do not end after the {count} that the file "
            "declares. Correct the list or its count."
        )
    return fields[:count]


def _sides(lines: Lines, count: int) -> list[int]:
    sides = [lines.integer(s, "a block size", -np.inf) for s in _list(lines, count, "block sizes")]
    if 0 in sides:
        raise lines.error("a block size is 0. Remove that block.")
    limits.check_side(lines.place, max(sides))
    limits.check_count(lines.place, sum(side**2 if side > 0 else -side for side in sides), "rows")
    return sides


def _blocks(lines: Lines, n: int, sides: list[int]) -> list[Block]:
    blocks: list[Block] = [{} for _ in sides]
    for line in lines:
        fields = lines.split(line, "a matrix, a block, a row, a column and a value", 5)
        matrix = lines.integer(fields[0], "the matrix", 0, n)
        k = lines.integer(fields[1], "the block", 1, len(sides)) - 1
        i, j = sorted(lines.integer(s, "an index", 1, abs(sides[k])) - 1 for s in fields[2:4])
        if sides[k] < 0 and i != j:
            raise lines.error(f"block {k + 1} is diagonal, but this entry is off its diagonal.")
        if (matrix, i, j) in blocks[k]:
            raise lines.error(
                f"{quoted(line.strip())} repeats an entry or its mirror image. Give each entry of "
                "the upper triangle once."
            )
        blocks[k][matrix, i, j] = lines.number(fields[4], "the value")
    # The format has no end mark, so this is the one sign of a file that was cut between lines.
    if not any(matrix == n for block in blocks for matrix, _, _ in block):
        raise lines.cut_short(f"any entry of matrix {n} (write one even if the matrix is zero)")
    return blocks


def _constraint(signed_side: int, blocks: list[Block], z: cp.Variable) -> cp.Constraint:
    """The constraint on blocks of one size."""
    side, square = abs(signed_side), signed_side > 1
    size = side**2 if square else side
    entries = [(k, *at) for k, block in enumerate(blocks) for at in block]
    k, matrix, i, j = np.array(entries, int).reshape(-1, 4).T
    values, mirrored = np.array([v for block in blocks for v in block.values()]), i != j
    rows = np.r_[i * side + j, (j * side + i)[mirrored]] if square else i
    at = (rows + size * np.r_[k, k[mirrored]], np.r_[matrix, matrix[mirrored]])
    F = sp.csr_array((np.r_[values, values[mirrored]], at), (size * len(blocks), z.size + 1))
    return semidefinite(F[:, 1:] @ z - F[:, [0]].toarray().ravel(), side if square else 1)
