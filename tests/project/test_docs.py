"""The manual's examples run, its links lead somewhere, and its reference is complete."""

import dataclasses
import inspect
import re
import runpy
import textwrap
import tomllib
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
import typer

import trppm_cvx as tr
from trppm_cvx.cli.commands import app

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


def words_in_code_spans(page):
    return set(re.findall(r"[\w-]+", " ".join(re.findall(r"`([^`\n]+)`", read(page)))))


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
def test_links_lead_to_files(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", read(page), flags=re.DOTALL)
    targets = re.findall(r"\]\(([^):#]+)[)#]", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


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
