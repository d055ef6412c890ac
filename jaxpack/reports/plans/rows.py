"""A packing of several dimensions as columns for each item, and as a table of patterns."""

from collections import Counter
from typing import Any

import numpy as np

from jaxpack.packing.multidim.contacts import loading_order
from jaxpack.packing.multidim.result import MultiPacking, filled_bins
from jaxpack.reports.plans import purchases
from jaxpack.reports.plans.parts import Load, MultiJob
from jaxpack.reports.plans.tables import source_cells, source_header


def columns(job: MultiJob, packing: MultiPacking) -> dict[str, np.ndarray]:
    added = purchases.columns(job, packing)
    if job.bin_type.resources:
        return added
    axes = "xyz"[: job.bin_type.dimensions]
    for names, values in (axes, packing.positions), ([f"size_{a}" for a in axes], packing.extents):
        whole = values.dtype.kind == "f" and ((values % 1 == 0) & (values < 2**53)).all()
        added |= dict(zip(names, values.T.astype(np.int64) if whole else values.T, strict=True))
    if job.bin_type.geometry == "boxes":
        added["load_order"] = order = np.zeros(packing.num_items, np.int64)
        for filled in filled_bins(packing):
            places = loading_order(filled.positions, filled.extents)
            order[filled.items[:, places]] = np.arange(1, len(places) + 1)
    return added


def patterns(job: MultiJob, packing: MultiPacking) -> tuple[list[str], list[list[Any]]]:
    header = ["count", "bins", "fill", "sizes", *source_header(job)]
    rows = []
    for filled in filled_bins(packing):
        counted = Counter(map(tuple, filled.extents.tolist())).most_common()
        sizes = " + ".join(f"{n} of " * (n > 1) + job.measures(size) for size, n in counted)
        first, last = filled.numbers[0], filled.numbers[-1]
        numbers = f"{first} to {last}" if last > first else str(first)
        row: list[Any] = [filled.alike, numbers, f"{Load(filled, [], []).fill(job):.1%}", sizes]
        rows.append(row + source_cells(job, filled.stock, filled.group))
    return header, rows
