"""The manual's examples run, its links lead somewhere, and its tables agree with the code."""

import dataclasses
import inspect
import json
import re
import runpy
import textwrap
import tomllib
from pathlib import Path
from typing import get_args

import cvxpy as cp
import matplotlib.pyplot as plt
import numpy as np
import pytest
import typer

import trppm_cvx as tr
from benchmarks.public_sets import COLLECTIONS
from trppm_cvx.cli.commands import app
from trppm_cvx.cli.spelling import RULES
from trppm_cvx.methods import Status
from trppm_cvx.study.loading.formats import PACKED_ENDINGS, READERS

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^( *)```python\n(.*?)^\1```", re.MULTILINE | re.DOTALL)


def read(page):
    return (ROOT / page).read_text(encoding="utf-8")


def code_of(page):
    """The page with all but its Python blocks blanked, so that a traceback gives its own lines."""
    text, code = read(page), ""
    for block in BLOCK.finditer(text):
        code += "\n" * (text.count("\n", 0, block.start(2)) - code.count("\n"))
        code += textwrap.dedent(block[2])
    return code


def spans(text):
    return re.findall(r"`([^`\n]+)`", text)


def words_in_code_spans(page):
    return set(re.findall(r"[\w-]+", " ".join(spans(read(page)))))


def table(page, heading):
    """The cells in each row of the table whose first column has this heading."""
    _, _, *rows = read(page).split(f"\n| {heading} |")[1].partition("\n\n")[0].splitlines()
    return [row.strip("| ").split(" | ") for row in rows]


def first_spans(page, heading):
    return [span for row in table(page, heading) for span in spans(row[0])]


def anchors(page):
    titles = re.findall(r"^#+ (.*)", read(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles}


@pytest.mark.parametrize("page", [p for p in PAGES if code_of(p)], ids=lambda page: page.name)
def test_the_examples_of_a_page_run_in_order(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    script = tmp_path / f"{page.stem}.py"
    script.write_text(code_of(page), encoding="utf-8")
    try:
        runpy.run_path(str(script), run_name="__main__")
    finally:
        plt.close("all")


def test_the_readme_has_an_example():
    assert "import trppm_cvx" in code_of("README.md")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", read(page), flags=re.DOTALL)
    targets = re.findall(r"\]\(([^):#]+)[)#]", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []
    for target, anchor in re.findall(r"\]\(([^):#]*)#([^)]+)\)", prose):
        assert anchor in anchors(page.parent / target if target else page), (target, anchor)


def public_words(name):
    """The name, with its arguments, fields and methods."""
    thing = getattr(tr, name)
    yield name
    if inspect.isclass(thing) and issubclass(thing, Exception):
        return
    yield from inspect.signature(thing).parameters
    if dataclasses.is_dataclass(thing):
        yield from (field.name for field in dataclasses.fields(thing))
    if inspect.isclass(thing):
        yield from vars(thing)


def test_the_reference_has_every_public_name_and_no_other():
    documented = words_in_code_spans("docs/reference.md")
    wanted = {(name, word) for name in tr.__all__ for word in public_words(name) if word[0] != "_"}
    assert sorted(pair for pair in wanted if pair[1] not in documented) == []
    mentioned = {name for page in PAGES for name in re.findall(r"\btr\.(\w+)", read(page))}
    assert mentioned <= {*tr.__all__, "__version__"}


def test_the_reference_has_every_signature():
    def spelt(function):
        signature = inspect.signature(function)
        bare = [it.replace(annotation=it.empty) for it in signature.parameters.values()]
        text = str(inspect.Signature([it for it in bare if it.name != "self"]))
        return text.replace("'", '"').replace("e-0", "e-")

    stated = set(spans(read("docs/reference.md")))
    wanted = {
        f"tr.{name}{spelt(thing)}"
        for name in tr.__all__
        if inspect.isfunction(thing := getattr(tr, name))
        or any(span.startswith(f"tr.{name}(") for span in stated)
    }
    methods = inspect.getmembers(tr.Result, inspect.isfunction)
    wanted |= {f"{name}{spelt(method)}" for name, method in methods if name[0] != "_"}
    assert sorted(wanted - stated) == []


def test_the_reference_has_every_status():
    stated = first_spans("docs/reference.md", "`status`")
    assert sorted(stated) == sorted(f'"{status}"' for status in get_args(Status))


def test_every_command_and_option_is_documented():
    documented = words_in_code_spans("docs/cli.md")
    for name, command in typer.main.get_command(app).commands.items():
        options = {opt for parameter in command.params for opt in parameter.opts if opt[0] == "-"}
        assert {name, *options} <= documented


def test_the_extras_in_messages_exist_and_are_documented():
    extras = tomllib.loads(read("pyproject.toml"))["project"]["optional-dependencies"]
    source = "".join(path.read_text() for path in (ROOT / "trppm_cvx").rglob("*.py"))
    required = set(re.findall(r'require\("(\w+)"\)', source))
    assert required
    for package in required:
        assert any(requirement.startswith(package) for requirement in extras[package])
    assert set(extras) <= words_in_code_spans("docs/ecosystem.md")


def test_every_rule_of_the_command_is_documented():
    stated = {span.partition(":")[0] for span in first_spans("docs/cli.md", "spelling")}
    assert stated == {f"--{option} {name}" for option, rules in RULES.items() for name in rules}


def test_the_endings_are_those_that_are_read():
    assert sorted(first_spans("docs/cli.md", "ending")) == sorted(READERS)
    assert set(PACKED_ENDINGS) <= set(spans(read("docs/cli.md")))


def test_the_atoms_are_cvxpys_and_those_called_refused_are():
    z, (X, Y, T) = cp.Variable(2), (cp.Variable((4, 4), PSD=True) for _ in range(3))
    models = {
        "quantum_rel_entr": (cp.quantum_rel_entr(X, Y),),
        "quantum_cond_entr": (-cp.quantum_cond_entr(X, (2, 2)),),
        "OpRelEntrConeQuad": (cp.trace(T), cp.OpRelEntrConeQuad(X, Y, T, 2, 2)),
        "FiniteSet": (cp.sum(z), cp.FiniteSet(z, [1, 2])),
        "ceil": (cp.ceil(z[0]),),
        "prod": (cp.prod(z),),
        "condition_number": (cp.condition_number(X),),
    }
    rows = table("docs/modelling.md", "atom")
    refused = {name for names, how in rows if how.startswith("Refused") for name in spans(names)}
    assert refused == set(models)
    for model in models.values():
        with pytest.raises(tr.ModelError):
            tr.Objective(*model)
    known = {*dir(cp), *dir(cp.transforms)}
    assert set(first_spans("docs/modelling.md", "atom")) <= known


def test_the_files_have_the_columns_keys_and_arrays_of_their_page(tmp_path):
    methods = {"fast": tr.Accelerated(tr.PPM(1))}
    runs = tr.compare(cp.abs(cp.Variable()), 5, methods, max_iter=3)
    for shown, row in zip((runs["fast"], runs), table("docs/files.md", "of"), strict=True):
        assert list(shown.to_frame().reset_index()) == spans(row[-1])

    runs.save(tmp_path / "runs.npz")
    with np.load(tmp_path / "runs.npz") as file:
        header = json.loads(file["header"].item())
        lengths = {name: len(file[name]) for name in file if name != "header"}
    keys = dict(table("docs/files.md", "key"))
    assert set(header) == set(spans(" ".join(keys)))
    assert set(header["runs"][0]) == set(spans(keys["`runs`"]))
    assert keys["`format`, `version`"] == f'`"{header["format"]}"` and {header["version"]}'
    assert lengths == {
        f"0/{name.replace('/j', '/0')}": {"K": 3, "K + 1": 4}[length]
        for names, length, _ in table("docs/files.md", "arrays")
        for name in spans(names)
    }


def test_the_paths_of_the_architecture_exist():
    paths = [
        f"/{path.relative_to(ROOT).as_posix()}{'/' * path.is_dir()}"
        for top in ("trppm_cvx", "tests", "docs", "benchmarks", "problems")
        for path in (ROOT / top, *(ROOT / top).rglob("*"))
    ]
    named = [span for span in spans(read("docs/architecture.md")) if span.endswith((".py", "/"))]
    assert [name for name in named if not any(it.endswith(f"/{name}") for it in paths)] == []
    packages = {f"{path.parent.name}/" for path in ROOT.glob("trppm_cvx/*/__init__.py")}
    assert packages <= set(first_spans("docs/architecture.md", "package"))


def test_the_benchmark_names_as_many_public_problems_as_the_page_counts():
    *rows, total = table("docs/accuracy.md", "collection")
    counts = {title: len(set(names.split())) for title, names in COLLECTIONS.items()}
    assert {row[0]: int(row[1]) for row in rows} == counts
    assert int(total[1]) == sum(counts.values())
