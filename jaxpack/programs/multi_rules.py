"""Hand-written rules for several dimensions: the baselines that evolved ones have to beat."""

from jaxpack.instances.multi.geometry import Geometry

# By name: the problem, the item program and the gap program.
WRITTEN: dict[str, tuple[Geometry, list[str], list[str]]] = {
    "largest-vector": ("vectors", ["A=A+size"], []),
    "largest-rectangle": ("rectangles", ["A=A+size"], ["A=A+biggest"]),
    "largest-box": ("boxes", ["A=A+size"], ["A=A+biggest"]),
}

# The first of each is its field's usual rule.
BASELINES: dict[Geometry, tuple[str, ...]] = {
    "vectors": ("largest-vector",),
    "rectangles": ("largest-rectangle",),
    "boxes": ("largest-box",),
}
