"""The standard formats of test problems. Each reader gives a CVXPY problem in one vector."""

from collections.abc import Callable
from pathlib import Path

import cvxpy as cp

from trppm_cvx.runtime.progress import busy
from trppm_cvx.study.loading.formats.cbf import read_cbf
from trppm_cvx.study.loading.formats.contents import PACKED_ENDINGS
from trppm_cvx.study.loading.formats.lp import read_lp
from trppm_cvx.study.loading.formats.matlab import read_matlab
from trppm_cvx.study.loading.formats.mps import read_mps
from trppm_cvx.study.loading.formats.sdpa import read_sdpa

READERS: dict[str, Callable[[Path], cp.Problem]] = {
    ".mps": read_mps,
    ".qps": read_mps,
    ".sif": read_mps,
    ".lp": read_lp,
    ".dat-s": read_sdpa,
    ".sdpa": read_sdpa,
    ".cbf": read_cbf,
    ".mat": read_matlab,
}


def plain_name(path: Path) -> Path:
    """The path without an ending such as .gz."""
    return path.with_suffix("") if path.suffix.lower() in PACKED_ENDINGS else path


def is_standard_file(path: Path) -> bool:
    """Whether the path has the ending of a standard format."""
    return plain_name(path).suffix.lower() in READERS


def read_standard_file(path: Path) -> cp.Problem:
    """The problem in the file. A fault in it is a ModelError."""
    with busy("Reading the file"):
        return READERS[plain_name(path).suffix.lower()](path)
