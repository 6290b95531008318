"""The page's terms, each explained for a student who meets it for the first time."""

import re
from collections.abc import Iterable
from typing import NamedTuple


class Term(NamedTuple):
    """A heading or a word, and what it means."""

    name: str
    meaning: str


STEP_COLUMNS = (
    Term("f(x)", "at this step's point"),
    Term("gap", "f(x) less its minimum"),
    Term("radius t", "longest step allowed"),
    Term("λ", "penalty on length"),
    Term("step length", "how far it moved"),
    Term("ball", "active if the step reached t, else slack"),
)

# By their headings in the printed table.
RESULT_COLUMNS = {
    "method": Term("method", ""),
    "norm": Term("norm", "measures each step"),
    "status": Term("status", "why it ended"),
    "steps": Term("steps", ""),
    "final gap": Term("final gap", "f(x) less its minimum"),
    "final value": Term("final value", "no minimum is known"),
    "lam": Term("λ", "from first step to last"),
    "longest step": Term("longest step", ""),
    "time": Term("time", "with its rule's solves"),
}

# "certify" and "gaps" are claimed only where there is something against them.
CLAIMS = {
    "check_equivalence": Term(
        "same step as BPM", "While the ball is active, λ makes no difference to the step."
    ),
    "linear": Term(
        "linear rate",
        "While the ball is active or λ = 0, the gap is no more than if each step divided it by "
        "1 + t/d₀.",
    ),
    "contraction": Term(
        "contraction",
        "A step divides the gap by at least 1 + its length over the distance left to x*.",
    ),
    "ppm": Term(
        "PPM's bound", "While no ball holds a step back, the gap is at most d₀²/(2 Σ 1/λ)."
    ),
    "path_length": Term(
        "path length",
        "After a path of length L, at most exp(−2L²/d₀²) of the first gap is left.",
    ),
    "accelerated": Term(
        "accelerated",
        "With momentum, the gap is at most d₀²/(2A), where A is the sum of the steps' weights.",
    ),
    "certify": Term("the bounds", "What the theorems promise of the gap."),
    "gaps": Term("true minimum", "The run's values and its stated minimum are those of f."),
}

# Each is explained if its pattern occurs in the runs' statuses, methods or notes.
GLOSSARY = {
    "converged": Term("converged", "The run reached a minimiser, or came within its tolerance."),
    "max_iter": Term("max_iter", "The run took all the steps that it was allowed."),
    "time_limit": Term("time_limit", "The run took all the time that it was allowed."),
    "stopped": Term("stopped", "The run was ended from outside, or its method had no more steps."),
    "lam": Term("lam", "The name of λ in the code."),
    r"CriticalLambda|lam\*": Term(
        "CriticalLambda, λ*",
        "λ* is the largest λ at which a step still reaches its radius. This rule takes a fraction "
        "of it at each step.",
    ),
    "SharpMinima": Term(
        "SharpMinima", "A rule that keeps the ball active by choosing λ from the growth of f."
    ),
    "MinDisplacement": Term(
        "MinDisplacement, m_f",
        "A rule that keeps the ball active by choosing t. m_f is the shortest step that PPM takes "
        "while it is at least eps from the minimisers.",
    ),
    "alpha": Term(
        "alpha, q",
        "The growth of f: at a distance d from the minimisers, the gap is at least alpha times d "
        "to the power q. A measured alpha holds from the stated distance on.",
    ),
    "d0": Term("d0", "The distance from the start to the nearest minimiser."),
    "Accelerated": Term(
        "Accelerated",
        "Each step starts from a point that momentum has moved. Its length and its radius count "
        "from there.",
    ),
    "Subgradient": Term("Subgradient", "Each step goes against a subgradient, and has no ball."),
    "Linearized": Term("Linearized", "Each step minimises a linear model of f over the ball."),
}


def terms_in(texts: Iterable[str]) -> list[Term]:
    """The part of the glossary that these texts need."""
    whole = " ".join(texts)
    return [term for pattern, term in GLOSSARY.items() if re.search(rf"\b({pattern})(?!\w)", whole)]
