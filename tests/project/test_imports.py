"""Imports point only downwards, and importing the package loads nothing heavy."""

import ast
import re
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[2] / "trppm_cvx"
# From the bottom to the top. Each may import only itself and those before it.
LAYERS = ["cvxpy_version", "errors", "extras", "spelling", "arguments", "runtime", "conic"]
LAYERS += ["alerts", "model", "operators", "methods", "theory", "study", "interop"]
LAYERS += ["__init__", "cli"]
COPY = r"False|(bool\()?\w+\.{}\)?"
HEAVY = {"matplotlib", "jinja2", "pandas", "typer", "tqdm", "pyproximal", "marimo", "dask"}


def imports(tree, package):
    """The full name of everything that is imported anywhere under this node."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def layer_of(name):
    part = [*name.split("."), ""][1]
    return part if part in LAYERS else "__init__"


def upward_imports(source, module):
    tree, package = ast.parse(source), module.rpartition(".")[0]
    names = list(imports(tree, package))
    if module == "trppm_cvx.methods.shown":
        # The one exception: a Result's convenience methods import `study` when they are called.
        for function in (node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)):
            for name in imports(function, package):
                if layer_of(name) == "study":
                    names.remove(name)
    own = [name for name in names if name.partition(".")[0] == "trppm_cvx"]
    return [name for name in own if LAYERS.index(layer_of(name)) > LAYERS.index(layer_of(module))]


def modules():
    for path in sorted(PACKAGE.rglob("*.py")):
        name = ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)
        yield name, path.read_text(encoding="utf-8")


def test_every_package_has_its_place_in_the_order():
    assert {name.split(".")[1] for name, _ in modules()} == set(LAYERS)


def test_imports_point_only_downwards():
    found = {name: upward_imports(source, name) for name, source in modules()}
    assert {name: upward for name, upward in found.items() if upward} == {}


@pytest.mark.parametrize(
    "source",
    [
        "from trppm_cvx.study import tables",
        "from .. import study",
        "import trppm_cvx",
        "def f():\n    import trppm_cvx.theory",
    ],
)
def test_an_upward_import_is_seen(source):
    assert upward_imports(source, "trppm_cvx.methods.shown")


def test_the_conic_package_knows_nothing_of_cvxpy():
    for name, source in modules():
        if layer_of(name) == "conic":
            used = imports(ast.parse(source), name.rpartition(".")[0])
            assert "cvxpy" not in {module.partition(".")[0] for module in used}, name


def test_the_checker_cannot_reach_the_code_that_solves():
    sources = dict(modules())
    reached, waiting = set(), [name for name in sources if ".conic.verify." in name]
    while waiting:
        reached.add(name := waiting.pop())
        for used in imports(ast.parse(sources[name]), name.rpartition(".")[0]):
            owner = used.rpartition(".")[0]
            waiting += {used, owner, f"{owner}.__init__"} & sources.keys() - reached
    assert "trppm_cvx.conic.kkt" in reached
    assert [name for name in reached if ".conic.solve" in name] == []


def test_the_second_check_shares_no_numerical_code_with_the_solver():
    sources = dict(modules())
    used = imports(ast.parse(sources["trppm_cvx.conic.second_check"]), "trppm_cvx.conic")
    own = {name for name in used if name.startswith("trppm_cvx")}
    assert own == {"trppm_cvx.conic.program.ConeProgram"}
    # That class is data alone. Of its cones, the check reads the counts and calls no method.
    methods = re.findall(r"def (\w+)", sources["trppm_cvx.conic.program"])
    assert not re.search(rf"\.({'|'.join(methods)})\(", sources["trppm_cvx.conic.second_check"])


def test_nothing_above_the_conic_package_reads_its_policy():
    above = [source for name, source in modules() if layer_of(name) != "conic"]
    assert not any(re.search(r"\.policy\b", source) for source in above)


def test_importing_the_package_adds_no_heavy_library_to_those_of_cvxpy():
    script = (
        "import sys, cvxpy; before = set(sys.modules); import trppm_cvx;"
        "print(*set(sys.modules) - before)"
    )
    added = set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    assert "trppm_cvx" in added
    assert not added & HEAVY


def verdicts_made(source):
    """The lines that give `accurate` or `stationary` a value, other than a copy or False."""
    for node in ast.walk(ast.parse(source)):
        is_verdict = isinstance(node, ast.keyword) and node.arg in ("accurate", "stationary")
        if is_verdict and not re.fullmatch(COPY.format(node.arg), ast.unparse(node.value)):
            yield node.lineno


def test_only_the_checker_grants_a_verdict():
    granting = [name for name, source in modules() if any(verdicts_made(source))]
    assert granting == ["trppm_cvx.conic.verify.check"]


def test_only_the_workspace_travels_in_a_context_variable():
    users = [name for name, source in modules() if "contextvars" in source]
    assert users == ["trppm_cvx.runtime.workspace"]
