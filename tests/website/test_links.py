"""A name in a code span leads to its docstring, unless it may mean something else."""

import re
import subprocess
import sys

import pytest

from docs.site import ROOT

# Each span, and the entries that it links to, in order.
SPANS = {
    "`tr.step(f, x, *, radius, lam)`": ["step"],
    "`tr.Step`": ["Step"],
    "`Result`": ["Result"],
    "`minimize`": ["minimize"],
    "`minimize(f, x0)`": ["minimize"],
    "`tr.Accelerated(BPM(0.5))`": ["Accelerated", "BPM"],
    "`tr.Objective.from_problem(problem)`": ["Objective.from_problem"],
    "`f.project(x)`": ["Objective.project"],
    "`runs.plot()`": ["Comparison.plot"],
    '`.plot("gap")`': ["Result.plot"],
    "`to_latex`": ["Result.to_latex"],
    "`run.gaps`": ["Result.gaps"],
    "`step.active`": ["Step"],
    "[`Result`](https://example.org)": [],
    "`subgradient`": [],
    "`prox(x, tau)`": [],
    "`cp.Problem`": [],
    "`plt.plot(x)`": [],
    "`variable.value`": [],
    "`f.no_such_member`": [],
    "`trppm compare stackloss`": [],
    "`operators/step.py`": [],
    '`{"PPM": 1}`': [],
    "`label(step=2)`": [],
}
DOCSTRINGS = """
.. autofunction:: trppm_cvx.step
.. autofunction:: trppm_cvx.prox
.. autofunction:: trppm_cvx.minimize
.. autofunction:: trppm_cvx.compare
"""
CLASSES = ["Accelerated", "BPM", "Comparison", "Objective", "PPM", "Problem", "Result", "Step"]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    (folder / "docs").mkdir()
    (folder / "docs" / "cli.md").write_text("# Commands\n\n`compare`\n\n`tr.compare`")
    (folder / "index.md").write_text("\n\n".join(["# Names", *SPANS]))
    members = "   :members:\n   :inherited-members:\n"
    classes = "".join(f".. autoclass:: trppm_cvx.{name}\n{members}" for name in CLASSES)
    (folder / "api.rst").write_text(DOCSTRINGS + classes)
    command = [sys.executable, "-m", "sphinx", "--conf-dir", "docs/site", folder, folder / "html"]
    build = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert build.returncode == 0, build.stderr
    return folder / "html"


def paragraphs(file):
    article = re.search("<article.*</article>", file.read_text(encoding="utf-8"), re.DOTALL)[0]
    return re.findall("<p>(.*?)</p>", article, re.DOTALL)


def entries(paragraph):
    return re.findall(r'api\.html#trppm_cvx\.([\w.]+)"', paragraph)


def test_each_span_links_to_what_it_names_and_keeps_its_text(site):
    found = dict(zip(SPANS, paragraphs(site / "index.html"), strict=True))
    assert {span: entries(paragraph) for span, paragraph in found.items()} == SPANS
    for span, paragraph in found.items():
        assert re.sub("<[^>]*>", "", paragraph).replace("&quot;", '"') == span.split("`")[1]


def test_a_subcommand_is_not_the_function_of_its_name(site):
    assert list(map(entries, paragraphs(site / "docs" / "cli.html"))) == [[], ["compare"]]
