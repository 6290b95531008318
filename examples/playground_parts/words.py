"""What the page says about the runs."""

import math
import re

import trppm_cvx as tr

TERMS = {
    "active": "The step ends on the edge of the ball, so it is a step of BPM.",
    "slack": "The step ends inside the ball, so it is a step of PPM.",
    "λ*": (
        "The λ at which PPM's step has length t. Any λ up to it keeps the ball active. It is 0 "
        "if the ball holds a minimiser."
    ),
    "gap": "How far f is above its minimum. A dashed line is the most that the theorems allow.",
}


def activity(name, run):
    first, active = run.steps[0], sum(step.active for step in run.steps)
    numbers = f"t = {first.radius:.3g} and λ = {first.lam:.3g}"
    if any(step.lam != first.lam or step.radius != first.radius for step in run.steps):
        numbers += " at first"
    steps = "1 step" if run.nit == 1 else f"{run.nit} steps"
    return f"On {name} with {numbers}, TRPPM's ball was active on {active} of {steps}."


def at_the_start(run, norm):
    x0, radius = run.iterates[0], run.steps[0].radius
    critical = tr.critical_lambda(run.objective, x0, radius=radius, norm=norm)
    place = "start, which is outside the domain" if run.values[0] == math.inf else "start"
    return f"At the {place}, f = {run.values[0] + 0:.4g} and λ* = {critical:.3g}."


def failures(runs):
    """Why runs failed or took no step. Methods with the same reason share a sentence."""
    labels = {}
    for label, run in runs.items():
        if run.status in ("failed", "time_limit") or not run.steps:
            reason = re.sub("^(Infeasible|Unbounded)Error: ", "", run.message)
            labels.setdefault(reason, []).append(label)
    return [f"{', '.join(own)}: {message}" for message, own in labels.items()]


def distinct(sentences):
    """One of each. Every run and plot gives the same warning again, with its own numbers."""
    return {re.sub(r"\d[\d.e+-]*", "", words): words for words in sentences}.values()
