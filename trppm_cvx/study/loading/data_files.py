"""Recognise a file of data that was given in place of a model."""

import re
from pathlib import Path

from trppm_cvx.study.loading.formats.contents import READ_ERRORS, unpacked
from trppm_cvx.study.loading.formats.lines import NUMBER

SAMPLE_BYTES = 4096
DATA_ENDINGS = {".csv", ".tsv", ".npy", ".npz", ".xls", ".xlsx", ".json", ".parquet", ".h5", ".mtx"}
# A label, and then pairs of an index and a value.
LIBSVM = re.compile(r"[-+\d][-+\d.,eE]*\s+(qid:\d+\s+)?\d+:[-+.\d]")


def kind_of_data(path: Path) -> str | None:
    """What the file holds, in words, or None if it does not look like data."""
    try:
        with path.open("rb") as file, unpacked(file) as stream:
            sample = stream.read(SAMPLE_BYTES)
    except READ_ERRORS:
        return None
    text = sample.decode("utf-8-sig", errors="replace")
    lines = [line.strip() for line in text.splitlines() if line.strip()[:1] not in "#"]
    if any(LIBSVM.match(line) for line in lines[:3]):
        return "data in the LIBSVM format"
    # The first line may be a header, and the last may have been cut by the sample.
    rows = [re.split(r"[\s,;]+", line) for line in lines[1:-1] or lines[-1:]]
    is_table = rows and all(NUMBER.fullmatch(field) for row in rows for field in row)
    return "data" if is_table or path.suffix.lower() in DATA_ENDINGS else None
