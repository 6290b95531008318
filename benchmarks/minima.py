"""Seeded models with many minimisers or none, against their known truth. It prints Markdown.

    python -m benchmarks.minima [FAMILY ...]

It fails if a claim is wrong without a warning, or if more than one in a hundred is flagged.

The data run from 1 to 1e6 in size, and a fifth of the models go to SCS first. A value is right
within 1e-6 * max(1, |minimum|), and that of a step may also be off by 1e-12 of the size of its
start. A point is right within 1e-6 of the step's length. The whole script takes ten minutes.
"""

import argparse
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from benchmarks.tables import header, row
from tests.accuracy.claims import CLAIMS, outcomes
from tests.accuracy.known_minima import FAMILIES, WITH_A_MINIMUM, WITH_A_RAY, WITHOUT_EITHER

# A model with no ray uses up its budget, and takes twenty times as long.
MODELS = dict.fromkeys(WITH_A_MINIMUM, 300) | dict.fromkeys(WITH_A_RAY, 200)
MODELS |= dict.fromkeys(WITHOUT_EITHER, 60) | dict.fromkeys(WITH_A_MINIMUM[:2], 600)


def cell(count: Counter[str]) -> str:
    return f"{count['right']} / {count['flagged']} / {count['wrong']}" if count else ""


def main() -> bool:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("families", nargs="*", metavar="FAMILY", help=", ".join(FAMILIES))
    families = parser.parse_args().families or FAMILIES
    print("Each cell counts the claims that are right / flagged / wrong.")
    header("family", "models", *(claim.__name__.replace("_", " ") for claim in CLAIMS))
    totals, models = [Counter[str]() for _ in CLAIMS], 0
    with ProcessPoolExecutor() as pool:
        for family in families:
            seeds = range(MODELS[FAMILIES[family]])
            counts = list(pool.map(partial(outcomes, family=family, seeds=seeds), CLAIMS))
            row(family.replace("_", " "), len(seeds), *map(cell, counts))
            totals = [total + count for total, count in zip(totals, counts, strict=True)]
            models += len(seeds)
    row("**all**", models, *map(cell, totals))
    return all(not it["wrong"] and 100 * it["flagged"] <= it.total() for it in totals)


if __name__ == "__main__":
    raise SystemExit(not main())
