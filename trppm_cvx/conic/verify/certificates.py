"""Certificates that the domain is empty, that f is unbounded below, or that it has no minimiser."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from trppm_cvx.conic.floats import ROUNDING, Array, Mask
from trppm_cvx.conic.presolve import Presolved
from trppm_cvx.conic.tolerances import ACCURATE, RAY_RTOL


def farkas_certificate(program: Presolved, y: Array) -> Array | None:
    """y without its noise, if it is in the dual cone with A'y = 0 and b'y < 0."""
    y = y / (np.abs(y).max() or 1.0)
    y = program.project_dual(np.where(np.abs(y) < RAY_RTOL, 0.0, y), np.ones(y.size))
    y[np.abs(y) < ROUNDING] = 0.0
    # In balanced units, each entry of y that is not zero is known to a fraction of the largest.
    balanced = (np.abs(program.At @ y) <= RAY_RTOL * (program.abs_At @ (1.0 * (y != 0)))).all()
    return y if balanced and program.b @ y < -RAY_RTOL * (program.abs_b @ np.abs(y)) else None


@dataclass(frozen=True, eq=False)
class Recession:
    """The directions d along which a feasible point stays feasible, by the rows of -A d.

    A cone with a constant row has only a flat edge to recede along: t <= log z lets z grow, but not
    t. Yet once z has gone far enough, the cone holds t back no more. So a chain of directions, each
    of which releases rows for the next, shows that -log z is unbounded along a curve.
    """

    program: Presolved
    sign: Array
    """1 or -1 for a row that must keep that sign, 0 for one that must stay, else NaN."""
    curved: Mask
    """The rows of the cones that must hold as they are."""
    releases: np.ndarray
    """For each row, the row whose strict growth releases it."""

    @classmethod
    def of(cls, program: Presolved) -> "Recession":
        """The directions before any row is released."""
        rows = np.arange(program.b.size)
        sign = np.where(rows < program.linear.inequalities.start, 0.0, 1.0)
        curved, releases = rows >= program.linear.rows.stop, rows.copy()
        constant = np.bincount(program.entries.row, minlength=rows.size) == 0
        for cones in program.curved:
            at = cones.rows
            sign[at], release = cones.recession(constant[at], program.b[at])
            curved[at], releases[at] = np.isnan(sign[at]), at.start + release
        return cls(program, sign, curved, releases)

    def allows(self, d: Array) -> bool:
        """Whether d is such a direction, and f does not rise along it."""
        program, move = self.program, self._move(d)
        straight = (np.abs(program.P @ d) <= RAY_RTOL * (program.abs_P @ np.abs(d))).all()
        signed = not ((self.sign * move < 0) | ((self.sign == 0) & (move != 0))).any()
        inside = all(c.includes((move * self.curved)[c.rows], RAY_RTOL) for c in program.curved)
        level = program.q @ d <= RAY_RTOL * (program.abs_q @ np.abs(d))
        return bool(straight and signed and inside and level)

    def after(self, d: Array) -> "Recession":
        """The directions that are open far along an allowed d."""
        return replace(self, sign=np.where(self.grows(d)[self.releases], np.nan, self.sign))

    def grows(self, d: Array) -> Mask:
        """The rows with a sign that move strictly that way along d."""
        return self.sign * self._move(d) > 0

    def _move(self, d: Array) -> Array:
        move = -(self.program.A @ d)
        return np.where(np.abs(move) > RAY_RTOL * (self.program.abs_A @ np.abs(d)), move, 0.0)


def proves_unbounded(program: Presolved, chain: Sequence[Array]) -> bool:
    """Whether f falls along the last direction, which the others open. The domain needs a point."""
    recession = Recession.of(program)
    for d in chain:
        if not recession.allows(d):
            return False
        recession = recession.after(d)
    return bool(program.q @ chain[-1] < -RAY_RTOL * (program.abs_q @ np.abs(chain[-1])))


def proves_not_attained(program: Presolved, d: Array, y: Array) -> bool:
    """Whether d leads into the interior of a curved cone on which the optimal dual y is not zero.

    From a minimiser, d would lead to another one that does not complement y. So there is none.
    """
    recession, curved = Recession.of(program), slice(program.linear.rows.stop, None)
    has_constant = program.per_cone(program.b) > 0
    has_dual = program.per_cone(y) > ACCURATE * np.abs(y).max()
    return recession.allows(d) and bool(
        (recession.grows(d) & has_constant & has_dual)[curved].any()
    )
