"""Controls for the radius, lam, the rule, the norm and the start.

marimo run examples/playground.py               # the bundled problems
marimo run examples/playground.py -- FILE ...   # and your own problem files
"""

import marimo

app = marimo.App(width="full", app_title="TRPPM playground", css_file="playground_parts/page.css")


@app.cell
def _():
    import math
    import sys

    import marimo as mo
    from playground_parts import page, scale, starts, windows, words

    import trppm_cvx as tr

    return math, mo, page, scale, starts, sys, tr, windows, words


@app.cell
def _(mo):
    mo.md(
        r"""
        # What the ball and $\lambda$ each do

        TRPPM steps from $x$ to the $z$ that minimises $f(z) + \frac{\lambda}{2} \|z - x\|^2$ in
        the ball $\|z - x\| \le t$. The proximal point method (PPM) has no ball, and the
        ball-proximal method (BPM) has $\lambda = 0$. Lower $\lambda$ until TRPPM walks BPM's path;
        then raise $t$ and $\lambda$ until it walks PPM's.
        """
    )
    return


@app.cell
def _(page, starts, sys, tr, windows):
    # Files are named only on the command line. The page chooses among those that loaded.
    own, on_loading = {}, {}
    for _path in sys.argv[1:]:
        with windows.listening() as on_loading[_path]:
            own[_path] = tr.load_problem(_path)
        windows.repeat_warnings()
    problems = own | {
        problem.name: problem
        for problem in map(tr.load_problem, tr.list_problems())
        if starts.coordinates(problem.x0).size <= 2 or problem.name == "low_rank"
    }
    _unusable = {path: said[-1] for path, said in on_loading.items() if path not in own}
    page.cautions(f"{path} is left out. {reason}" for path, reason in _unusable.items())
    return on_loading, own, problems


@app.cell
def _(math, mo, own, page, problems, tr):
    NORMS = {
        "ℓ2, a disc": 2,
        "ℓ∞, a square": math.inf,
        "ℓ1, a diamond": 1,
        "ℓ3": 3,
        "spectral": "spectral",
        "nuclear": "nuclear",
    }
    # Each rule makes TRPPM's two arguments from the sliders' t and lam, and says how.
    RULES = {
        "none": (lambda t, lam: (t, lam), ""),
        "λ from sharp minima": (
            lambda t, lam: (t, tr.SharpMinima()),
            "The rule sets TRPPM's λ at each step from alpha, the least gap per unit of distance "
            "from the minimisers. That keeps the ball active until they are near. The slider for "
            "λ moves only PPM.",
        ),
        "t from m_f": (
            lambda t, lam: (tr.MinDisplacement(), lam),
            "The rule sets TRPPM's t to m_f, the shortest step that PPM takes from any point at "
            "least eps from the minimisers. That keeps the ball active there. The slider for t "
            "moves only BPM.",
        ),
    }

    def _dropdown(label, options, first):
        return mo.ui.dropdown(list(options), value=first, label=label, allow_select_none=False)

    choice = _dropdown("problem", problems, next(iter(own), "ql"))
    rule = _dropdown("rule", RULES, "none")
    norm = _dropdown("norm", NORMS, "ℓ2, a disc")
    page.box("menus", choice, rule, norm)
    return NORMS, RULES, choice, norm, rule


@app.cell
def _(choice, page, problems):
    problem = problems[choice.value]
    _formula = repr(problem.objective)[1:-1]
    page.box("row", page.text(problem.description), page.text(_formula, "formula"))
    return (problem,)


@app.cell
def _(RULES, page, rule):
    with_rule, _meaning = RULES[rule.value]
    page.text(_meaning)
    return (with_rule,)


@app.cell
def _(mo, problem, scale, starts, windows):
    # The runs meet whatever is wrong with the problem again, and they say it.
    _t, _lam, start = 1.0, 1.0, starts.fixed(problem)
    with windows.listening():
        _t, _lam = scale.opening(problem)
    with windows.listening():
        start = starts.movable(problem, _t)

    def _slider(notches, first):
        steps = sorted({*notches, first})
        return mo.ui.slider(steps=steps, value=first, debounce=True, full_width=True)

    radius = _slider(scale.notches(_t, below=1, above=2), _t)
    lam = _slider([0.0, *scale.notches(_lam, below=3, above=2)], _lam)
    place = mo.ui.array([_slider(notches, first) for _, notches, first in start.sliders])
    return lam, place, radius, start


@app.cell
def _(lam, page, place, radius, start):
    _names = ["radius t", "λ", *(name for name, _, _ in start.sliders)]
    page.box("dials", *map(page.dial, _names, [radius, lam, *place]))
    return


@app.cell
def _(NORMS, lam, norm, place, problem, radius, scale, start, tr, windows, with_rule):
    runs, chosen_norm = {}, NORMS[norm.value]
    with windows.listening() as on_running:
        x0 = start.at(place.value)
        _methods = {
            "PPM": tr.PPM(lam.value, norm=chosen_norm),
            "BPM": tr.BPM(radius.value, norm=chosen_norm),
            "TRPPM": tr.TRPPM(*with_rule(radius.value, lam.value), norm=chosen_norm),
        }
        runs = tr.compare(problem, x0, _methods, **scale.LIMITS)
    return chosen_norm, on_running, runs


@app.cell
def _(choice, chosen_norm, on_loading, on_running, page, runs, windows, words):
    _said = [*on_loading.get(choice.value, ()), *on_running, *words.failures(runs)]

    def _tried(part, make, *arguments):
        """A part of the page, or nothing. Whatever goes wrong with one leaves the others."""
        made = []
        with windows.listening() as heard:
            made.append(make(*arguments))
        _said.extend(heard if made else [f"There is no {part}. {' '.join(heard)}"])
        return made

    _plots, _summary, _table = [], [], []
    if any(run.steps for run in runs.values()):
        for _kind in page.PLOTS:
            _plots += _tried(f"plot of the {_kind}", page.picture, runs, _kind)
        _table = _tried("table", page.table, runs)
    if runs and runs["TRPPM"].steps:
        _summary = [words.activity(choice.value, runs["TRPPM"])]
        _summary += _tried("λ* at the start", words.at_the_start, runs["TRPPM"], chosen_norm)
    page.view(_plots, _summary, words.distinct(_said), _table)
    return


if __name__ == "__main__":
    app.run()
