"""Sliders for the radius and lam. Start it with: marimo run examples/playground.py"""

import marimo

app = marimo.App(width="medium", app_title="TRPPM playground")


@app.cell
def _():
    import marimo as mo
    from matplotlib.figure import Figure

    import trppm_cvx as tr

    return Figure, mo, tr


@app.cell
def _(tr):
    # A path can be drawn for one or two variables.
    problems = {
        problem.name: problem
        for problem in map(tr.load_problem, tr.list_problems())
        if sum(variable.size for variable in problem.objective.variables) <= 2
    }
    return (problems,)


@app.cell
def _(mo, problems):
    _notches = [1, 1.5, 2, 3, 5, 7]
    _radii = [round(n * 10.0**power, 3) for power in range(-2, 1) for n in _notches]
    _lams = [0.0] + [round(n * 10.0**power, 3) for power in range(-2, 3) for n in _notches]

    choice = mo.ui.dropdown(list(problems), value="ql", label="problem", allow_select_none=False)
    radius = mo.ui.slider(steps=_radii, value=0.5, label="radius $t$", show_value=True)
    lam = mo.ui.slider(steps=_lams, value=10.0, label=r"$\lambda$", show_value=True)
    mo.vstack(
        [
            mo.md(
                r"""
                # What the ball and $\lambda$ each do

                $x^+ = \arg\min \{ f(z) + \frac{\lambda}{2} \|z - x\|^2 : \|z - x\| \le t \}$.
                PPM has no ball, and BPM has $\lambda = 0$. Lower $\lambda$ until TRPPM walks BPM's
                path; then raise $t$ and $\lambda$ until it walks PPM's.
                """
            ),
            mo.hstack([choice, radius, lam], justify="start", gap=2, wrap=True),
        ]
    )
    return choice, lam, radius


@app.cell
def _(choice, lam, problems, radius, tr):
    f, x0 = problems[choice.value].objective, problems[choice.value].x0
    _methods = {
        "PPM": tr.PPM(lam.value),
        "BPM": tr.BPM(radius.value),
        "TRPPM": tr.TRPPM(radius.value, lam.value),
    }
    runs = tr.compare(f, x0, _methods, max_iter=30, progress=False)
    return f, runs, x0


@app.cell
def _(Figure, runs):
    _figure = Figure(figsize=(11, 4.4), layout="constrained")
    _left, _right = _figure.subplots(1, 2, gridspec_kw={"wspace": 0.06})
    runs.plot("path", ax=_left)
    runs.plot("gap", ax=_right)
    _figure  # noqa: B018 (a cell shows its last expression)
    return


@app.cell
def _(choice, f, lam, mo, radius, runs, tr, x0):
    _steps = runs["TRPPM"].steps
    _critical = tr.critical_lambda(f, x0, radius=radius.value)
    _summary = (
        f"On {choice.value} with t = {radius.value:g} and λ = {lam.value:g}, TRPPM's ball was "
        f"active on **{sum(step.active for step in _steps)} of {len(_steps)}** steps. "
        rf"At the start, λ\* = {_critical:.3g}."
    )
    mo.vstack([mo.md(_summary), mo.plain_text(str(runs))])
    return


if __name__ == "__main__":
    app.run()
