"""Runs whose pictures are known in closed form, and ways to read a picture back."""

import itertools

import cvxpy as cp
import numpy as np
from matplotlib.text import Text

import trppm_cvx as tr

HOSTILE = ["<b>", "$x_$", "_x", "</script>", "=1+1", "{{ 7*7 }}", r"\$a$ & \frac"]

START = np.array([2.7, 3.6])
"""4.5 from the origin, along the direction (0.6, 0.8)."""


def cone():
    """f = |x|. Every step heads for the origin, and has the length min(t, 1/lam, |x|)."""
    return tr.Objective(cp.norm(cp.Variable(2)))


def cone_runs():
    """BPM and TRPPM take four steps of 1 and then one of 0.5. PPM takes 2, 2 and 0.5."""
    methods = {"PPM": tr.PPM(0.5), "BPM": tr.BPM(1.0), "TRPPM": tr.TRPPM(1.0, 0.25)}
    return tr.compare(cone(), START, methods, max_iter=5)


def hostile_runs():
    return tr.compare(cone(), START, dict.fromkeys(HOSTILE, tr.BPM(2.0)))


def drawn(ax, label):
    return [line for line in ax.lines if line.get_label() in (label, f"_{label}")]


def line(ax, label):
    (found,) = drawn(ax, label)
    return found


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def strip(ax):
    """The name and the height of the strip that stands for zero."""
    (text,) = ax.texts
    return text.get_text(), text.get_position()[1]


def random_radius(state):
    return state.rng.uniform(0.5, 1.5)


def random_runs(seeds=5, **keywords):
    """BPM with random radii, which ends after 4 to 7 steps, beside one with the radius 1."""
    methods = {"random": tr.BPM(random_radius), "fixed": tr.BPM(1.0)}
    return tr.compare(cone(), START, methods, seeds=seeds, **keywords)


def random_gaps(seeds=5, steps=9):
    """The gaps of that random method: a row for each seed."""
    radii = [np.random.default_rng(seed).uniform(0.5, 1.5, steps) for seed in range(seeds)]
    return np.maximum(4.5 - np.cumsum(np.insert(radii, 0, 0, axis=1), axis=1), 0)


def texts_of(figure):
    """Every text that is drawn, with its box."""
    figure.draw_without_rendering()
    hidden = [
        tick.label1
        for ax in figure.axes
        for axis in (ax.xaxis, ax.yaxis)
        for tick in (*axis.majorTicks, *axis.minorTicks)
        if tick not in axis._update_ticks()
    ]
    found = (text for text in figure.findobj(Text) if text.get_visible() and text.get_text())
    return {text: text.get_window_extent() for text in found if text not in hidden}


def overprinted(figure):
    pairs = itertools.combinations(texts_of(figure).items(), 2)
    return [(a, b) for (a, box), (b, other) in pairs if box.padded(-0.5).overlaps(other)]
