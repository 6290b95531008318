"""The files that a command writes, each checked before the run."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

from trppm_cvx.cli.terminal import tell
from trppm_cvx.study.loading.problems import list_problems

STILL_FIGURES = (".pdf", ".png", ".svg")
# The option that writes each format. --save, --report and --csv also take any ending not listed.
WRITERS = {
    **dict.fromkeys([*STILL_FIGURES, ".gif"], "--figure"),
    **dict.fromkeys([".html", ".htm"], "--report"),
    ".csv": "--csv",
    ".npz": "--save",
    ".json": "--json",
}
NOT_WRITTEN = (".jpg", ".jpeg", ".eps", ".xlsx", ".tex", ".ipynb", ".mp4")
FORMATS = {
    "--save": "a NumPy archive",
    "--report": "an HTML page",
    "--csv": "a CSV table",
    "--figure": "PDF, PNG or SVG, and for run and compare GIF",
}


class Outputs:
    """The name that was given for each option. None of them is written before the run has ended."""

    def __init__(self, problem: str, command: str, **names: str | None) -> None:
        self._command = command
        self._names = {f"--{option}": name for option, name in names.items() if name is not None}
        # A user's file may change the working folder.
        self._paths = {option: Path(name).absolute() for option, name in self._names.items()}
        taken = {Path(problem).resolve()} if problem not in list_problems() else set()
        for option, name in self._names.items():
            _check_place(name, taken)
            _check_ending(option, name, command, [f"--{each}" for each in names])
            taken.add(Path(name).resolve())

    def write(self, outcome: Any, *, proven: bool = False) -> None:
        """Write each file, the steps first. For `analyze`, the outcome is the problem."""
        for option, path in self._paths.items():
            if option == "--save":
                outcome.save(path)
            elif option == "--csv":
                outcome.to_csv(path)
            elif option == "--report":
                outcome.to_html(path)
            else:
                from trppm_cvx.cli.figure import write_figure

                write_figure(self._command, outcome, path, proven=proven)
            tell(f"{'Saved' if option == '--save' else 'Wrote'} {self._names[option]}")


def _check_place(name: str, taken: Collection[Path]) -> None:
    path = Path(name).resolve()
    if path.is_dir():
        raise ValueError(f"{name!r} is a folder. Give the name of a file to write.")
    if not path.parent.is_dir():
        raise ValueError(f"The folder of {name} does not exist. Create it first.")
    if path in taken:
        raise ValueError(f"{name} is named twice, and would be overwritten. Choose another.")
    if path.suffix.lower() == ".py":
        raise ValueError(f"{name} is a Python file, and would be overwritten. Choose another.")


def _check_ending(option: str, name: str, command: str, offered: Collection[str]) -> None:
    ending = Path(name).suffix.lower()
    writer = WRITERS.get(ending, "" if option == "--figure" or ending in NOT_WRITTEN else option)
    if writer == option and (ending != ".gif" or command in ("run", "compare")):
        return
    cure = "Give the file an ending that says so."
    if writer == "--json":
        cure = "For JSON, use --json, which prints it."
    elif writer:
        where = "" if writer in offered and writer != option else "trppm compare "
        cure = f"For {ending}, use {where}{writer}."
    raise ValueError(f"{option} {name}: that option writes {FORMATS[option]}. {cure}")
