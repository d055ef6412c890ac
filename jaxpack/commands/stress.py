"""The `stress` command."""

import math
import time
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from jaxpack.adversary.archive import ROUND, Finding
from jaxpack.adversary.settings import StressSettings
from jaxpack.commands import terminal
from jaxpack.commands.runs.folder import claim
from jaxpack.commands.runs.scoring import Problems
from jaxpack.formats.writers.spreadsheets import write_csv
from jaxpack.reports.text import printable

if TYPE_CHECKING:
    from jaxpack.scoring.hard_instances import HardInstances

_INSTANCES, _TABLE, _PICTURE = _OUTPUTS = "hard.json", "hard.csv", "hard.png"
_COLUMNS = "instance", "ratio", "bins", "other_bins", "capacity", "items", "description"


def main(config: StressSettings, folder: Path) -> None:
    config.rules()  # This refuses a wrong name at once.
    with claim(folder, config, _OUTPUTS):
        from jaxpack.reports.hard_plot import hard_plot  # These load JAX and matplotlib.
        from jaxpack.reports.plots import save_png
        from jaxpack.scoring.hard_instances import stress

        total, started = config.rounds or math.ceil(config.time_limit or 0), time.monotonic()
        with terminal.ProgressBar(total, "rounds" if config.rounds else "seconds") as progress:

            def show(worst: Finding, tried: int) -> None:
                done = tried // ROUND if config.rounds else int(time.monotonic() - started)
                progress.update(min(done, total), f"worst {worst.ratio:.3f} of {tried:,} instances")

            found = stress(config, Problems(progress, 1, skips_files=False), show)
        found.save(folder / _INSTANCES)
        write_csv(folder / _TABLE, _COLUMNS, _rows(found))
        _show(found)
        save_png(hard_plot(found, config.seed), folder / _PICTURE)
    path = terminal.shown(folder / _INSTANCES)
    print(f"\nSaved {path}, with {_TABLE} and {_PICTURE} beside it")
    if found.interrupted:
        raise KeyboardInterrupt("Those are the worst so far.")


def _rows(found: "HardInstances") -> Iterator[tuple[object, ...]]:
    for at, (sizes, capacity) in enumerate(found.instances):
        measures = round(found.ratios[at], 4), found.bins[at], found.other_bins[at]
        yield found.names[at], *measures, capacity, len(sizes), found.descriptions[at]


def _show(found: "HardInstances") -> None:
    rule, other = printable(found.rule.name), printable(found.against.name)
    if found.bins[0] > found.other_bins[0]:
        print(f"Of {found.tried:,} instances, {rule} loses most to {other} on these.")
    else:
        print(f"On none of {found.tried:,} instances does {rule} need more bins than {other}.")
    print("The ratio is of their bins, with one forgiven.\n")
    numbers = zip(found.names, found.ratios, found.bins, found.other_bins, strict=True)
    rows = [(name, f"{ratio:.3f}", f"{a:,}", f"{b:,}") for name, ratio, a, b in numbers]
    terminal.print_table(("instance", "ratio", rule, other), rows)
    print()
    for name, description in zip(found.names, found.descriptions, strict=True):
        print(f"{name}: {description}")
