"""Controls for the radius, lam, the rule, the norm and the start.

marimo run examples/playground.py               # the bundled problems
marimo run examples/playground.py -- FILE ...   # and your own problem files
"""

import marimo

app = marimo.App(width="medium", app_title="TRPPM playground")


@app.cell
def _():
    import html
    import math
    import sys

    import marimo as mo
    import numpy as np
    from matplotlib.figure import Figure
    from playground_parts import windows

    import trppm_cvx as tr

    # How the toolkit refuses a model, a start or a combination.
    REFUSALS = (ValueError, tr.TRPPMError)

    def text(words):
        """Names and messages come from the user's files, so they are never read as markup."""
        return mo.Html(f"<p style='overflow-wrap: anywhere'>{html.escape(str(words))}</p>")

    def caution(words):
        return mo.callout(text(words), kind="warn")

    def entries(point):
        parts = point.values() if isinstance(point, dict) else [point]
        return np.concatenate([np.ravel(part) for part in parts])

    return Figure, REFUSALS, caution, entries, html, math, mo, np, sys, text, tr, windows


@app.cell
def _(REFUSALS, caution, entries, mo, sys, tr):
    # Files are named only on the command line. The page chooses among those that loaded.
    own, _unusable = {}, []
    for _path in sys.argv[1:]:
        try:
            own[_path] = tr.load_problem(_path)
        except REFUSALS as _error:
            _unusable.append(caution(_error))
    problems = own | {
        problem.name: problem
        for problem in map(tr.load_problem, tr.list_problems())
        if entries(problem.x0).size <= 2 or problem.name == "low_rank"
    }
    _heading = mo.md(
        r"""
        # What the ball and $\lambda$ each do

        $x^+ = \arg\min \{ f(z) + \frac{\lambda}{2} \|z - x\|^2 : \|z - x\| \le t \}$.
        PPM has no ball, and BPM has $\lambda = 0$. Lower $\lambda$ until TRPPM walks BPM's
        path; then raise $t$ and $\lambda$ until it walks PPM's. A rule takes over TRPPM's
        $\lambda$ or $t$, and keeps its ball active.
        """
    )
    mo.vstack([_heading, *_unusable])
    return own, problems


@app.cell
def _(math, mo, own, problems, tr):
    NORMS = {
        "ℓ2, a disc": 2,
        "ℓ∞, a square": math.inf,
        "ℓ1, a diamond": 1,
        "ℓ3": 3,
        "spectral": "spectral",
        "nuclear": "nuclear",
    }
    # Each rule makes TRPPM's two arguments from the sliders' t and lam.
    RULES = {
        "none": lambda t, lam: (t, lam),
        "λ from sharp minima": lambda t, lam: (t, tr.SharpMinima()),
        "t from m_f": lambda t, lam: (tr.MinDisplacement(), lam),
    }

    def _dropdown(label, options, first):
        return mo.ui.dropdown(list(options), value=first, label=label, allow_select_none=False)

    choice = _dropdown("problem", problems, next(iter(own), "ql"))
    rule = _dropdown("rule", RULES, "none")
    norm = _dropdown("norm", NORMS, "ℓ2, a disc")
    mo.hstack([choice, rule, norm], justify="start", gap=2, wrap=True)
    return NORMS, RULES, choice, norm, rule


@app.cell
def _(REFUSALS, math, mo, own, tr):
    def _slider(label, usual, decades_below, extra=()):
        """Round numbers from some decades below the usual value to one above it."""
        power = math.floor(math.log10(usual))
        decades = range(power - decades_below, power + 2)
        notches = [float(f"{n}e{decade}") for decade in decades for n in (1, 1.5, 2, 3, 5, 7)]
        first = min(notches, key=lambda notch: abs(math.log(notch / usual)))
        return mo.ui.slider(steps=[*extra, *notches], value=first, label=label, show_value=True)

    def _pair(t, lam):
        return _slider("radius $t$", t, 1), _slider(r"$\lambda$", lam, 3, extra=[0.0])

    def _picked(problem):
        try:
            methods = tr.default_methods(problem.objective, problem.x0)
        except REFUSALS:
            # The run meets the same refusal, and shows it.
            return 1.0, 1.0
        return methods["BPM"].radius, methods["PPM"].lam / 2 or 1.0

    # A problem of the user's may be in any units, so each has sliders on its own scale.
    own_sliders = {name: _pair(*_picked(problem)) for name, problem in own.items()}
    shared_sliders = _pair(0.5, 10.0)
    return own_sliders, shared_sliders


@app.cell
def _(choice, own_sliders, shared_sliders):
    radius, lam = own_sliders.get(choice.value, shared_sliders)
    return lam, radius


@app.cell
def _(REFUSALS, choice, entries, math, mo, np, problems, tr):
    problem = problems[choice.value]
    try:
        minimiser = tr.prox(problem.objective, problem.x0, lam=0)
    except REFUSALS:
        minimiser = None

    def _slider(label, value, reach):
        """Twenty notches or so on each side of the value, which is one of them."""
        notch = float(f"{reach / 20:.0e}")
        digits = 2 - math.floor(math.log10(notch))
        steps = [float(round(value + k * notch, digits)) for k in range(-20, 21)]
        return mo.ui.slider(steps=steps, value=steps[20], label=label, show_value=True)

    _start = entries(problem.x0)
    if _start.size <= 2:
        _distance = 0 if minimiser is None else np.linalg.norm(_start - entries(minimiser))
        _reach = 2 * float(_distance) or 1.0
        _sliders = [_slider(f"start $x_{k + 1}$", at, _reach) for k, at in enumerate(_start)]
    else:
        _sliders = [] if minimiser is None else [_slider("start's distance, times", 1.0, 1.0)]
    start = mo.ui.array(_sliders)
    return minimiser, problem, start


@app.cell
def _(lam, mo, radius, start):
    mo.hstack([radius, lam, *start], justify="start", gap=1.5, wrap=True)
    return


@app.cell
def _(entries, minimiser, np, problem, start):
    def _moved(move):
        """The start, after move(block, the minimiser's block) on each variable's block."""
        if isinstance(problem.x0, dict):
            return {v: move(block, (minimiser or {}).get(v)) for v, block in problem.x0.items()}
        return move(problem.x0, minimiser)

    if entries(problem.x0).size <= 2:
        _values = iter(start.value)
        x0 = _moved(lambda x, _: np.reshape([next(_values) for _ in np.ravel(x)], np.shape(x)))
    elif start.value:
        x0 = _moved(lambda x, best: best + start.value[0] * (x - best))
    else:
        x0 = problem.x0
    return (x0,)


@app.cell
def _(NORMS, REFUSALS, RULES, caution, lam, mo, norm, problem, radius, rule, tr, windows, x0):
    f, chosen_norm = problem.objective, NORMS[norm.value]
    windows.repeat_warnings()
    with windows.listening() as _warned:
        try:
            _methods = {
                "PPM": tr.PPM(lam.value, norm=chosen_norm),
                "BPM": tr.BPM(radius.value, norm=chosen_norm),
                "TRPPM": tr.TRPPM(*RULES[rule.value](radius.value, lam.value), norm=chosen_norm),
            }
            runs = tr.compare(f, x0, _methods, max_iter=30, progress=False)
            _said = [run.message for run in runs.values() if run.status == "failed"]
        except REFUSALS as _error:
            runs, _said = {}, [str(_error)]
    _said += _warned
    has_steps = any(run.nit for run in runs.values())
    mo.vstack([caution(words) for words in dict.fromkeys(_said)])
    return chosen_norm, f, has_steps, runs


@app.cell
def _(Figure, has_steps, mo, runs):
    mo.stop(not has_steps)
    _figure = Figure(figsize=(11, 4.4), layout="constrained")
    _left, _right = _figure.subplots(1, 2, gridspec_kw={"wspace": 0.06})
    runs.plot("path", ax=_left)
    runs.plot("gap", ax=_right)
    _figure  # noqa: B018 (a cell shows its last expression)
    return


@app.cell
def _(choice, chosen_norm, f, html, mo, runs, text, tr, x0):
    mo.stop(not runs)
    _table = mo.Html(f"<pre style='overflow-x: auto'>{html.escape(str(runs))}</pre>")
    _steps = runs["TRPPM"].steps
    mo.stop(not _steps, _table)
    _first = _steps[0]
    _critical = tr.critical_lambda(f, x0, radius=_first.radius, norm=chosen_norm)
    _summary = (
        f"On {choice.value} with t = {_first.radius:.3g} and λ = {_first.lam:.3g}, "
        f"TRPPM's ball was active on {sum(step.active for step in _steps)} of {len(_steps)} steps. "
        f"At the start, f = {f(x0):.4g} and λ* = {_critical:.3g}."
    )
    mo.vstack([text(_summary), _table])
    return


if __name__ == "__main__":
    app.run()
