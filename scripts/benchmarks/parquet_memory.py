"""Peak memory of `pack` on a Parquet file of tokens, its Parquet output included."""

import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks.tools import in_process, table

TOKENS = 2**29  # 2 GiB as int32
CAPACITY = 8192


def sequences(tokens: int) -> pa.Table:
    """Log-normal lengths. The ids are random, so they do not compress away."""
    rng = np.random.default_rng(0)
    lengths = rng.lognormal(6.5, 1, tokens // 500).astype(np.int64).clip(1, CAPACITY)
    ends = np.cumsum(lengths)
    offsets = np.r_[0, ends[: np.searchsorted(ends, tokens) + 1]]
    ids = rng.integers(0, 50_000, offsets[-1], np.int32)
    lists = pa.ListArray.from_arrays(offsets.astype(np.int32), ids)
    return pa.table({"id": np.arange(len(lists)), "input_ids": lists})


def section(tokens: int = TOKENS) -> dict[str, object]:
    data, rows = sequences(tokens), []
    with tempfile.TemporaryDirectory() as folder:
        source, output = Path(folder, "tokens.parquet"), Path(folder, "packed.parquet")
        for label, group in ("Row groups of 10,000", 10_000), ("One row group", len(data)):
            pq.write_table(data, source, row_group_size=group)
            command = f"pack {source.name} capacity={CAPACITY} output={output.name}"
            _, peak, _ = in_process("-m", "jaxpack", *command.split(), cwd=folder)
            if pq.read_metadata(output).num_rows != len(data):
                raise RuntimeError("The output lacks rows")
            sizes = data["input_ids"].nbytes, source.stat().st_size
            rows.append(
                [label, f"{len(data):,}", *(f"{n / 2**20:,.0f}" for n in sizes), f"{peak:,.0f}"]
            )
    header = "", "Sequences", "MiB of tokens", "MiB on disk", "Peak MiB"
    return {"parquet_memory": table(header, rows)}
