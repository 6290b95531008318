"""The t and lam at which a problem opens, and the notches of their sliders."""

import math
import statistics

import trppm_cvx as tr

# After its seconds a large problem gives a part of its path, and leaves the server to the class.
LIMITS = {"max_iter": 30, "time_limit": 20, "progress": False}


def opening(problem):
    """A radius t and a lam with which TRPPM starts as BPM and, where it can, ends as PPM."""
    # The default is a tenth of the way to go, or else enough to reach the domain.
    default = tr.default_methods(problem)["BPM"].radius
    is_outside = problem.objective(problem.x0) == math.inf
    # A larger ball shows from the back of a room.
    t = min(notches(default if is_outside else 1.4 * default, below=0, above=1))
    bpm = tr.minimize(problem, method=tr.BPM(t), **LIMITS)
    if is_outside and bpm.steps:
        # A ball that reaches past a minimiser is slack for any lam, so this one stops there.
        t = min(t, float(f"{bpm.steps[0].length:.12g}"))

    # The ball is active while lam is at most lam*, which is the multiplier of BPM's step.
    critical = [step.multiplier for step in bpm.steps if 0 < step.multiplier < math.inf]
    if not critical:
        return t, 1.0
    return t, max(notches(min(0.8 * critical[0], statistics.median(critical)), below=1, above=0))


def notches(value, *, below, above):
    """The round numbers from some decades below the value to some above it."""
    power = math.floor(math.log10(value))
    decades = range(power - below, power + above + 1)
    numbers = (float(f"{n}e{decade}") for decade in decades for n in (1, 1.5, 2, 3, 5, 7))
    return [number for number in numbers if value / 10**below <= number <= value * 10**above]
