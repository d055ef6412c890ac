"""The `pack` command. `lengths` has all that is peculiar to one dimension, and `multi` to more."""

import importlib
import json
import sys
import time
from dataclasses import replace
from pathlib import Path

from jaxpack.commands import terminal
from jaxpack.commands.configs import PackConfig
from jaxpack.commands.runs.folder import claim
from jaxpack.files import write_text
from jaxpack.orders.bin_types import find_bin_type
from jaxpack.orders.inputs import read_inputs
from jaxpack.packing.request import search_options
from jaxpack.reports.plans import item_rows, purchases
from jaxpack.reports.plans.targets import find_targets

_SUMMARY = "num_items num_bins lower_bound optimal fill method cost cost_bound".split()


def main(config: PackConfig, folder: Path) -> None:
    options = search_options(config.heuristic, config.time_limit, config.seed)
    targets = find_targets(config, folder)
    bin_type = find_bin_type(targets.source, config)
    kind = importlib.import_module(f"jaxpack.orders.{'multidim' if bin_type else 'onedim'}")
    job = kind.prepare(read_inputs(targets.source, config, bin_type), config)
    item_rows.check_fits(targets.output, job.pieces)
    with claim(folder, config, targets.claimed(job)):
        for note in job.items.notes:
            print(f"Note: {terminal.printable(note)}", file=sys.stderr)
        packing = kind.solve(job, replace(options, started=time.monotonic()))
        item_rows.write_rows(targets.output, job.items, packing, kind.columns(job, packing))
        print_details = kind.write_reports(job, packing, targets)
        summary = {name: getattr(packing, name) for name in _SUMMARY}
        write_text(folder / "summary.json", json.dumps(summary, indent=1) + "\n")

    print(purchases.headline(job, packing))
    print_details()
    purchases.print_purchases(job, packing)
    if not packing.optimal and config.time_limit is None and config.heuristic is None:
        aim = "a better balance" if job.balances else "a lower cost" if job.stock else "fewer bins"
        there = "are none" if aim == "fewer bins" else "is none"
        print(f"Add time_limit=5 to search for {aim}, or for proof that there {there}.")
    print(f"Saved {terminal.shown(targets.output)}")
    if job.with_plan:
        left = f" What is left is in {targets.offcuts.name}." * job.with_offcuts
        print(f"Print {terminal.shown(targets.page)}.{left}")
    print(f"The patterns, a picture and a summary are in {terminal.shown(folder)}")
