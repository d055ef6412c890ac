"""Small tables for the tests of reading. A bar between spaces stands for a line break."""

import re

from hydra.core.override_parser.overrides_parser import OverridesParser

from jaxpack.commands.quoting import quote_setting
from jaxpack.errors import Unheeded

BAR, SHEET, CONTAINER = ({"capacity": size} for size in (6000, "2440x1220", "590x235x239"))
NODE = {"capacity": {"cpu": 4, "memory": "16Gi"}}
JOBS = [
    ("Name,Length,Qty", "a,600,2", BAR),
    ("Name,Length,Width,Qty", "a,600,400,2", SHEET),
    ("Name,Length,Width,Height,Qty", "a,60,40,30,2", CONTAINER),
    ("name,cpu,memory,replicas", "a,500m,1Gi,2", NODE),
]
BARS, PARTS, BOXES, PODS = JOBS


def with_column(job, heading, *cells):
    return " | ".join([f"{job[0]},{heading}", *(f"{job[1]},{cell}" for cell in cells)])


def warnings(done):
    """Those of a plan, or those that an order has before it is packed."""
    if hasattr(done, "warnings"):
        return " ".join(done.warnings)
    return " ".join(note for note in done.items.notes if isinstance(note, Unheeded))


def advice(text, name):
    """The setting that a message offers, as the command would get it."""
    typed = re.search(rf"'({name}=[^']*)'", text)[1]
    (parsed,) = OverridesParser.create().parse_overrides([quote_setting(typed, False)])
    return {name: parsed.value()}


def mixes(plan, heading):
    pairs = {(row["bin"], row[heading]) for row in plan.rows}
    return len(pairs) > plan.packing.num_bins
