"""Each lab runs in a real kernel, with the solutions and without them."""

import runpy
import shutil
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

FOLDER = Path(__file__).parents[2] / "examples" / "notebooks"
LABS = sorted(path.name for path in FOLDER.glob("*.ipynb"))
SOLUTIONS = runpy.run_path(str(FOLDER / "solutions.py"))


def verdicts(path, monkeypatch):
    """What each check prints, which is all that its cell shows. No cell may raise or warn."""
    monkeypatch.delenv("MPLBACKEND")
    notebook = nbformat.read(path, as_version=4)
    checks = [cell for cell in notebook.cells if cell.source.startswith("check(")]
    # A teacher marks a lab by a cell of their own at its end.
    marking = nbformat.v4.new_code_cell(f"sum([{', '.join(cell.source for cell in checks)}])")
    notebook.cells.append(marking)
    resources = {"metadata": {"path": path.parent}}
    # A busy kernel may send one printed line in several pieces.
    NotebookClient(notebook, timeout=120, resources=resources, coalesce_streams=True).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert [output.text for output in outputs if "Warning" in output.get("text", "")] == []
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert {tuple(output.output_type for output in cell.outputs) for cell in checks} == {
        ("stream",)
    }
    found = [cell.outputs[0].text for cell in checks]
    assert len(found) >= 5
    assert marking.outputs[-1].data["text/plain"] == str(found.count("Correct.\n"))
    return found


@pytest.mark.parametrize("lab", LABS)
def test_with_the_solutions_every_check_passes(lab, tmp_path, monkeypatch):
    SOLUTIONS["write_solved"](tmp_path)
    assert sorted(file.name for file in tmp_path.iterdir()) == [*LABS, "checks.py"]
    assert set(verdicts(tmp_path / lab, monkeypatch)) == {"Correct.\n"}


@pytest.mark.parametrize("lab", LABS)
def test_without_them_every_check_says_so(lab, tmp_path, monkeypatch):
    for handout in (lab, "checks.py"):
        shutil.copy(FOLDER / handout, tmp_path)
    for verdict in verdicts(tmp_path / lab, monkeypatch):
        assert verdict.startswith("Not yet: there is no answer")


def test_three_labs_hold_each_exercise_once_and_no_output():
    cells = [cell for lab in LABS for cell in nbformat.read(FOLDER / lab, as_version=4).cells]
    tags = [tag for cell in cells for tag in cell.metadata.get("tags", [])]
    assert (len(LABS), tags) == (3, list(SOLUTIONS["SOLUTIONS"]))
    assert not any(cell.get("outputs") for cell in cells)
