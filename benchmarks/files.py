"""How the time and the memory of loading a CBF file grow with its number of small cones."""

import tempfile
from pathlib import Path
from time import perf_counter

import trppm_cvx as tr
from benchmarks.large import apart, peak_gibibytes
from benchmarks.tables import header, row

COUNT = 6000
KINDS = {"second-order": "Q", "rotated": "QR", "power": "@0:POW", "semidefinite": ""}


def many_cones(kind: str, count: int) -> str:
    """The least sum of the z_k, with each (z_k, 1, 1) in a cone, or [[z_k, 1], [1, z_k]] >> 0."""
    each = range(count)
    lines = ["VER", 3, "POWCONES", "1 2", 2, 1, 2, "OBJSENSE", "MIN"]
    lines += ["VAR", f"{count} 1", f"F {count}", "OBJACOORD", count, *(f"{k} 1" for k in each)]
    if kind:
        lines += ["CON", f"{3 * count} {count}", *[f"{kind} 3"] * count]
        lines += ["ACOORD", count, *(f"{3 * k} {k} 1" for k in each)]
        lines += ["BCOORD", 2 * count, *(f"{3 * k + i} 1" for k in each for i in (1, 2))]
    else:
        lines += ["PSDCON", count, *[2] * count]
        lines += ["HCOORD", 2 * count, *(f"{k} {k} {i} {i} 1" for k in each for i in (0, 1))]
        lines += ["DCOORD", count, *(f"{k} 1 0 1" for k in each)]
    return "\n".join(map(str, lines))


def _write(path: Path, kind: str, count: int) -> None:
    path.write_text(many_cones(kind, count))


def _seconds_and_megabytes(path: Path) -> tuple[float, float]:
    before, started = peak_gibibytes(), perf_counter()
    tr.load_problem(path)
    return perf_counter() - started, 1024 * (peak_gibibytes() - before)


def small_cones() -> None:
    sizes = (f"{unit} at {count:,}" for unit in ("s", "MiB") for count in (COUNT, 10 * COUNT))
    header("cones", *sizes, "growth of the memory")
    with tempfile.TemporaryDirectory() as folder:
        for name, kind in KINDS.items():
            found = []
            for count in (COUNT, 10 * COUNT):
                # A child would inherit the peak of memory that writing the file has caused here.
                apart(_write, path := Path(folder, "cones.cbf"), kind, count)
                found.append(apart(_seconds_and_megabytes, path))
            times, memory = zip(*found, strict=True)
            cells = *(f"{it:.1f}" for it in times), *(f"{it:.0f}" for it in memory)
            row(name, *cells, f"{memory[1] / memory[0]:.1f}×")
