"""Figures of several comparisons, and the choice of colours and of a legend."""

import matplotlib.pyplot as plt
import pytest
from matplotlib.colors import to_rgba

import trppm_cvx as tr
from tests.study.pictures import START, cone, cone_runs, line, random_runs

KINDS = ["gap", "distance", "steps", "path"]


@pytest.mark.parametrize("kind", KINDS)
def test_colors_are_exact_and_the_other_runs_keep_their_own(kind):
    runs = cone_runs()
    ax = runs.plot(kind, colors={"PPM": "navy", "BPM": (1, 0, 1), "elsewhere": "red"}, legend=False)
    assert to_rgba(line(ax, "PPM").get_color()) == to_rgba("navy")
    assert to_rgba(line(ax, "BPM").get_color()) == (1, 0, 1, 1)
    assert line(ax, "TRPPM").get_color() == line(runs.plot(kind), "TRPPM").get_color()
    assert line(ax, "BPM").get_linewidth() > line(ax, "TRPPM").get_linewidth()
    assert not ax.figure.legends and not any(panel.get_legend() for panel in ax.figure.axes)


def test_colors_name_a_method_with_seeds_a_number_or_a_single_run():
    ax = random_runs().plot("path", colors={"random": "red"})
    assert ax.lines[0].get_color() == "#ff0000"
    runs = tr.compare(cone(), START, {1 / 3: tr.BPM(1 / 3)})
    assert runs.plot(colors={1 / 3: "red"}).lines[0].get_color() == "#ff0000"
    ax = runs[1 / 3].plot(colors={"BPM(radius=0.3333)": "red"})
    assert ax.lines[0].get_color() == "#ff0000"


@pytest.mark.parametrize(
    ("options", "cure"),
    [
        ({"colors": ["red"]}, "dict from label to colour"),
        ({"colors": {"PPM": "redd"}}, "'redd', which Matplotlib does not know"),
        ({"colors": {"trppm": "red"}}, "Did you mean TRPPM"),
        ({"colors": {}, "kind": "map"}, "takes no colors"),
        ({"legend": "upper right"}, "True or False"),
    ],
)
def test_a_bad_option_names_its_cure_and_leaves_no_figure(options, cure):
    with pytest.raises((TypeError, ValueError), match=cure):
        cone_runs().plot(**options)
    assert plt.get_fignums() == []
