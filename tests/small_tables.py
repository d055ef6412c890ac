"""Small tables for the tests of reading. A bar between spaces stands for a line break."""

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


def warnings(order):
    return " ".join(note for note in order.items.notes if isinstance(note, Unheeded))
