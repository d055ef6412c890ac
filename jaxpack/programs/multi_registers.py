"""What programs of several dimensions can read."""

from jaxpack.instances.multi.geometry import Geometry
from jaxpack.programs.registers import Register

_SIZE = Register("size", "the item's volume, as a share of a bin", lambda v, m: v.volume)
_BIGGEST = Register("biggest", "the largest gap left", lambda v, m: v.volume)

# For each problem: the registers of the item program, and those of the gap program.
MULTI_REGISTERS: dict[Geometry, tuple[tuple[Register, ...], tuple[Register, ...]]] = {
    "vectors": ((_SIZE,), ()),
    "rectangles": ((_SIZE,), (_BIGGEST,)),
    "boxes": ((_SIZE,), (_BIGGEST,)),
}
