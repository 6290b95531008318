"""Keeps the windows apart. `marimo run` gives each one a thread, and all of them one process."""

import threading
import warnings
from contextlib import contextmanager

from matplotlib.mathtext import MathTextParser

import trppm_cvx as tr

_window = threading.local()
_parsing = threading.RLock()
_show_warning, _parse_formula = warnings.showwarning, MathTextParser.parse


@contextmanager
def listening():
    """Give a list, which fills with this thread's warnings and any error that ends the block.

    `warnings.catch_warnings` would not do: it takes over the warnings of the whole process.
    """
    _window.said = said = []
    try:
        yield said
    except (ValueError, tr.TRPPMError) as refusal:
        said.append(str(refusal))
    except Exception as error:
        # marimo would hide it, and leave the rest of the page blank.
        said.append(f"{type(error).__name__}: {error}")
    finally:
        _window.said = None


def repeat_warnings():
    """Show every warning each time. Python shows it once, and a problem file may turn it off."""
    warnings.simplefilter("always", UserWarning)


def _show_in_own_window(message, category, *place):
    said = getattr(_window, "said", None)
    if said is not None and issubclass(category, UserWarning):
        said.append(str(message))
    else:
        _show_warning(message, category, *place)


def _parse_in_turn(*arguments, **keywords):
    # Matplotlib has one parser for the formulas of all figures, and two threads in it garble both.
    # A lock around a whole plot would also make every window wait for the slowest one's solves.
    with _parsing:
        return _parse_formula(*arguments, **keywords)


warnings.showwarning, MathTextParser.parse = _show_in_own_window, _parse_in_turn
repeat_warnings()
