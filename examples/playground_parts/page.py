"""The pieces of the page, as HTML that `page.css` lays out. A user's words are never markup."""

import base64
import io
from html import escape

import marimo as mo
from matplotlib.figure import Figure

from playground_parts.words import TERMS

PLOTS = {"path": "Where each method goes", "gap": "How fast f falls"}
LEGEND = {"ncols": 3, "frameon": False, "columnspacing": 1, "handlelength": 1.6, "borderpad": 0.2}


def box(kind, *parts):
    return mo.Html(f"<div class='{kind}'>{''.join(part.text for part in parts)}</div>")


def text(words, kind="words"):
    lines = "<br>".join(escape(words).splitlines())
    return mo.Html(f"<p class='{kind}'>{lines}</p>")


def cautions(sentences):
    return box("cautions", *(text(words, "caution") for words in sentences))


def dial(name, slider):
    """A slider between its name and its value. marimo's own value would show 0.015 as 0.02."""
    name, value = escape(name), f"<output>{slider.value:.6g}</output>"
    return mo.Html(
        f"<div class='dial' role='group' aria-label='{name}'>"
        f"<span>{name}</span>{slider.text}{value}</div>"
    )


def picture(runs, kind):
    """One plot. It is small, so that its type is large on a phone and on a wall."""
    figure = Figure(figsize=(4.5, 3.9), layout="constrained")
    ax = runs.plot(kind, ax=figure.subplots())
    # Under the plot, the legend stays put while a slider moves the curves.
    if legend := ax.get_legend():
        handles, labels = legend.legend_handles, [label.get_text() for label in legend.get_texts()]
        figure.legend(_by_rows(handles), _by_rows(labels), loc="outside lower center", **LEGEND)
        legend.remove()
    figure.savefig(png := io.BytesIO(), format="png", dpi=200)
    source = f"data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}"
    return mo.Html(
        f"<figure><figcaption>{PLOTS[kind]}</figcaption>"
        f"<img src='{source}' alt='{PLOTS[kind]}'></figure>"
    )


def _by_rows(entries):
    """Matplotlib fills a legend by columns. In this order the three methods share its first row."""
    return [*entries[0::3], *entries[1::3], *entries[2::3]]


def table(runs):
    """The table that a notebook shows, with its notes."""
    hint = text("Scroll the table sideways for more →", "hint")
    return box("results", hint, mo.Html(runs._repr_html_()))


def view(plots, summary, said, tables):
    """The plots, with the words beside or under them, and then the table."""
    terms = "".join(f"<p class='words'><b>{term}:</b> {TERMS[term]}</p>" for term in TERMS)
    beside = [*(text(words, "summary") for words in summary), cautions(said)]
    beside += [mo.Html(terms)] if plots else []
    return box("page", box("view", box("plots", *plots), box("beside", *beside)), *tables)
