"""Time and peak memory of `pack` on the longest list that a file may hold, in four formats."""

import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq

from benchmarks.tools import in_process, table
from jaxpack.formats.table import MAX_ROWS

CAPACITY = 8192
FILES = {
    "Plain list": "list.txt",
    "CSV of id and length": "list.csv",
    "Parquet of id and length": "list.parquet",
    "`.npy`": "list.npy",
}
_COPY = """
import csv
with open("list.csv", newline="") as source, open("copy.csv", "w", newline="") as copy:
    csv.writer(copy).writerows([*row, 0] for row in csv.reader(source))
"""


def _save(folder: Path, rows: int) -> None:
    lengths = np.random.default_rng(0).lognormal(6.5, 1, rows).astype(np.int64).clip(1, CAPACITY)
    data = pa.table({"id": np.arange(rows), "length": lengths})
    bare = pyarrow.csv.WriteOptions(include_header=False)
    pyarrow.csv.write_csv(data.select(["length"]), folder / "list.txt", bare)
    pyarrow.csv.write_csv(data, folder / "list.csv")
    pq.write_table(data, folder / "list.parquet")
    np.save(folder / "list.npy", lengths)


def section(rows: int = MAX_ROWS) -> dict[str, object]:
    lines = []
    with tempfile.TemporaryDirectory() as folder:
        _save(Path(folder), rows)
        copying, _, _ = in_process("-c", _COPY, cwd=folder)
        for label, name in FILES.items():
            command = "-m", "jaxpack", "pack", name, f"capacity={CAPACITY}", "output=bins.csv"
            seconds, peak, output = in_process(*command, cwd=folder)
            if not output[0].startswith(f"{rows:,} items"):
                raise RuntimeError(f"The plan for {name} lacks items")
            size = Path(folder, name).stat().st_size / 2**20
            ratio = f"{seconds / copying:.1f}"
            lines.append([label, f"{size:,.0f}", f"{seconds:.0f}", ratio, f"{peak:,.0f}"])
    header = "", "MiB on disk", "Seconds", "Times a copy", "Peak MiB"
    return {"rows": f"{rows:,}", "long_lists": table(header, lines)}
