"""The progress bar of a long run."""

import sys
from typing import Any

import numpy as np

from trppm_cvx.methods.stopping import Stopping

# A run that ends sooner than this needs no bar, and does not even import one.
DELAY_SECONDS = 2.0
# Often enough to look alive, and seldom enough to cost nothing beside the steps.
REDRAW_SECONDS = 0.1


def check_progress(progress: object) -> None:
    """Raise TypeError unless `progress` is None, True or False."""
    if not (progress is None or isinstance(progress, bool | np.bool_)):
        raise TypeError(f"progress must be True, False or None (automatic), not {progress!r}.")


class Progress:
    """Shows the step, the value and the time left on standard error.

    With `wanted=None` it appears only once a run is long, and only where someone is watching.
    """

    def __init__(self, wanted: bool | None, stopping: Stopping) -> None:
        check_progress(wanted)
        self._enabled = _is_watched() if wanted is None else wanted
        self._due = DELAY_SECONDS if wanted is None else 0.0
        self._stopping = stopping
        self._bar: Any = None

    def show(self, count: int, value: float, elapsed: float) -> None:
        """Report that `count` steps have reached `value` in `elapsed` seconds."""
        if not self._enabled or elapsed < self._due:
            return
        from tqdm import tqdm

        self._due = elapsed + REDRAW_SECONDS
        limits = self._stopping
        # The run ends at the nearer of its limits, unless it converges first.
        expected = elapsed * limits.max_iter / count
        if limits.time_limit is not None:
            expected = max(elapsed, min(expected, limits.time_limit))
        left = tqdm.format_interval(expected - elapsed)
        text = f"step {count}/{limits.max_iter}, f = {value:.8g}, up to {left} left"
        if self._bar is None:
            self._bar = tqdm(
                desc=text,
                total=1.0,
                bar_format="{desc} |{bar}|",
                leave=False,
                dynamic_ncols=True,
                file=sys.stderr,
            )
        self._bar.n = elapsed / expected if expected else 0.0
        self._bar.set_description_str(text)

    def close(self) -> None:
        """Take the bar off the screen."""
        if self._bar is not None:
            self._bar.close()


def _is_watched() -> bool:
    """Whether standard error is a terminal or a Jupyter cell, and not a pipe or a file."""
    if type(sys.stderr).__module__.startswith("ipykernel"):
        return True
    try:
        return sys.stderr.isatty()
    except (AttributeError, ValueError):
        # There is no standard error, or it is closed.
        return False
