"""One line on standard error that says what a long piece of work is doing.

Tasks nest, as a run does in a sweep, and share the line of the outermost one. It has a bar only
for a task whose size is known, which that of a run is not.
"""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from typing import Any

import numpy as np

# Work that ends sooner than this needs no line, and does not even import the library for one.
DELAY_SECONDS = 2.0
# Often enough to look alive, and seldom enough to cost nothing beside the steps.
REDRAW_SECONDS = 0.1


@dataclass
class Task:
    """A piece of work. Its owner keeps the text and the count up to date."""

    text: str
    total: int | None = None
    done: int = 0


class _Line:
    def __init__(self, delay: float) -> None:
        self.tasks: list[Task] = []
        self._started = time.perf_counter()
        self._due = self._started + delay
        self._bar: Any = None
        self._drawing = threading.Lock()

    def draw(self) -> None:
        if (now := time.perf_counter()) >= self._due and self.tasks:
            with self._drawing:
                self._draw(now)

    def _draw(self, now: float) -> None:
        from tqdm import tqdm

        self._due, elapsed = now + REDRAW_SECONDS, now - self._started
        parts = [f"{t.text} {t.done}/{t.total}" if t.total else t.text for t in self.tasks]
        text, first = f"{': '.join(parts)} [{tqdm.format_interval(elapsed)}]", self.tasks[0]
        if self._bar is None:
            layout = "{desc} |{bar}|" if first.total else "{desc}"
            self._bar = tqdm(
                desc=text,
                total=first.total,
                bar_format=layout,
                leave=False,
                dynamic_ncols=True,
                file=sys.stderr,
            )
        self._bar.n = first.done
        self._bar.set_description_str(text)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


class _Watch(threading.local):
    """What happens at a checkpoint. Like a signal, it belongs to a thread and not to a run."""

    line: _Line | bool | None = None
    """None outside any task, and False inside one that is not shown."""
    checks: tuple[Callable[[], None], ...] = ()


watch = _Watch()


def check_progress(progress: object) -> None:
    """Raise TypeError unless `progress` is None, True or False."""
    if not (progress is None or isinstance(progress, bool | np.bool_)):
        raise TypeError(f"progress must be True, False or None (automatic), not {progress!r}.")


@contextmanager
def task(text: str, wanted: bool | None = None, total: int | None = None) -> Iterator[Task]:
    """Show the work of this block. By default that is once it is long, and if someone watches."""
    check_progress(wanted)
    line = outer = watch.line
    if wanted is not None and not wanted:
        line = False
    elif wanted and not outer:
        line = _Line(0.0)
    elif outer is None:
        line = _is_watched() and _Line(DELAY_SECONDS)
    watch.line, current = line, Task(text, total)
    tasks = line.tasks if isinstance(line, _Line) else []
    try:
        tasks.append(current)
        yield current
    finally:
        tasks.pop()
        watch.line = outer
        if isinstance(line, _Line) and line is not outer:
            line.close()


def lone_task(text: str) -> AbstractContextManager[object]:
    """A task that is too small a part of any other to be named beside it."""
    return task(text) if watch.line is None else nullcontext()


@contextmanager
def busy(text: str) -> Iterator[None]:
    """A task for work that has no checkpoints, such as CVXPY's. A helper thread draws its line."""
    with task(text):
        if not isinstance(line := watch.line, _Line):
            yield
            return
        has_ended = threading.Event()

        def keep_drawing() -> None:
            while not has_ended.wait(REDRAW_SECONDS):
                line.draw()

        helper = threading.Thread(target=keep_drawing, daemon=True)
        helper.start()
        try:
            yield
        finally:
            has_ended.set()
            helper.join()


def redraw() -> None:
    """Bring the line up to date, if there is one and that is due."""
    if isinstance(line := watch.line, _Line):
        line.draw()


def _is_watched() -> bool:
    """Whether standard error is a terminal or a Jupyter cell, and not a pipe or a file."""
    if type(sys.stderr).__module__.startswith("ipykernel"):
        return True
    try:
        return sys.stderr.isatty()
    except (AttributeError, ValueError):
        # There is no standard error, or it is closed.
        return False
