"""How fast f grows away from its minimisers.

If no point of {gap <= delta} is farther than R from the minimisers, convexity gives

    gap >= (delta / R) d        at every distance d >= R.

Such a `Level` comes from the minimum's dual in `dual.py`, or at far more cost from
`projections.py`. Any point bounds the constant from above, and `inverse_iteration.py` seeks the
lowest. `survey.py` has the snapshot keep all of these, and `bracket.py` puts them together.
docs/theory.md derives the inequality above, and says what the rules do with it.
"""

from trppm_cvx.operators.growth.bound import KINDS, Kind, SharpnessBound, in_words
from trppm_cvx.operators.growth.bracket import RULES_RADIUS, Bracket, measure
from trppm_cvx.operators.growth.measuring import sharpness
from trppm_cvx.operators.growth.survey import Growth
