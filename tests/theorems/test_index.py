"""docs/theory.md is the index of these tests and of the problems."""

import re
from pathlib import Path

import trppm_cvx as tr

TESTS = Path(__file__).parents[1]
PAGE = (TESTS.parent / "docs" / "theory.md").read_text(encoding="utf-8")


def test_every_test_that_the_page_names_exists():
    source = "".join(path.read_text(encoding="utf-8") for path in TESTS.rglob("test_*.py"))
    named = set(re.findall(r"`(test_\w+)`", PAGE))
    assert named and named <= set(re.findall(r"def (test_\w+)", source))


def test_the_page_lists_every_bundled_problem():
    listed = re.findall(r"^\| `(\w+)` \|", PAGE.partition("## Bundled problems")[2], re.MULTILINE)
    assert sorted(listed) == tr.list_problems()
