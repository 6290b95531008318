"""What the checks share: their arguments, and a verdict that may be "not applicable"."""

import numpy as np
from numpy.typing import NDArray

from trppm_cvx.methods import Result

Flags = NDArray[np.bool_]


def check_run(run: object) -> None:
    """Raise TypeError unless `run` is one run."""
    if not isinstance(run, Result):
        raise TypeError(
            f"run must be the Result of minimize, not {type(run).__name__}. "
            "From a Comparison, take one entry: comparison[label]."
        )


def verdict(applies: Flags, passes: Flags) -> bool | None:
    """False if a step that applies fails, None if no step applies, and otherwise True."""
    return bool(passes[applies].all()) if applies.any() else None


def counted(part: int, whole: int) -> str:
    """For example "3 of 5 steps"."""
    return f"{part} of {whole} step{'' if whole == 1 else 's'}"
