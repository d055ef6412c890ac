"""What a rule for boxes as they arrive can read. Rows are as in `registers.py`.

The view's unit of length is a third of the recent boxes' mean side, so a rule knows nothing of
millimetres or of the bin's size. Each row is scaled to vary by a few between places, so that one
size of step suits all the weights.
"""

from typing import Any

from jaxpack.programs.data_flow import fields_read
from jaxpack.programs.instructions import Program, Registers
from jaxpack.programs.registers import Register
from jaxpack.surface.forecast import Outlook
from jaxpack.surface.step import PlaceView


def _walls(v: PlaceView, m: Any) -> Any:
    ends = m.where(v.x0 == 0, v.width, 0) + m.where(v.x1 == 0, v.width, 0)
    return ends + m.where(v.y0 == 0, v.length, 0) + m.where(v.y1 == 0, v.length, 0)


def _base(v: PlaceView) -> Any:
    return v.length * v.width * (1 / 3)


def _inward(v: PlaceView, m: Any) -> Any:
    return m.minimum(v.x0, v.x1) + m.minimum(v.y0, v.y1)


SURFACE_REGISTERS = (
    Register(
        "contact",
        "the area of its sides that touches a wall, or lies near something as high",
        lambda v, m: (v.beside + _walls(v, m) * v.height) * (1 / 3),
    ),
    Register("hollow", "the volume that it shuts in below itself", lambda v, m: v.hollow * (1 / 3)),
    Register("overhang", "the area of its base with no support", lambda v, m: v.unsupported / 2),
    Register("level", "its outline through or along tops at its own level", lambda v, m: v.level),
    Register("flush", "its outline near tops about as high as its own", lambda v, m: v.flush),
    Register("even", "its outline that touches tops exactly as high", lambda v, m: v.even),
    Register("uneven", "its outline that touches tops that just miss that", lambda v, m: v.uneven),
    Register("steps", "its outline times the step in height there", lambda v, m: v.steps * 0.2),
    Register("slits", "the area of its sides that faces a slit", lambda v, m: v.slits * (1 / 3)),
    Register("ledges", "its outline that leaves a narrow ledge", lambda v, m: v.ledges),
    Register("aligned", "its corners that line up with a neighbour's", lambda v, m: v.aligned),
    Register("joins", "the same, for neighbours exactly as high", lambda v, m: v.joins),
    Register("walls", "its outline along the bin's walls", _walls),
    Register("inward", "its distances from the nearer wall in x and in y, added", _inward),
    Register("x", "where its middle is along the bin", lambda v, m: v.x0 + v.length / 2),
    Register("y", "where its middle is across the bin", lambda v, m: v.y0 + v.width / 2),
    Register("z", "the height at which it stands", lambda v, m: v.z),
    Register("length", "its side along x, as it is turned", lambda v, m: v.length),
    Register("width", "its side along y", lambda v, m: v.width),
    Register("height", "its vertical side", lambda v, m: v.height),
    Register("base", "the area of its base", lambda v, m: _base(v)),
    Register("volume", "its volume", lambda v, m: _base(v) * v.height * (1 / 3)),
    Register(
        "roof",
        "`base`, if no box would fit between it and the roof",
        lambda v, m: m.where(v.fits_above > 0, 0, _base(v)),
    ),
    Register(
        "cramped",
        "`base`, times the chance that a box would not fit there",
        lambda v, m: _base(v) * (1 - v.fits_above),
    ),
    Register(
        "forecast",
        "the share of the recent boxes that would still have a place",
        lambda v, m: 20 * v.fit_once,
    ),
    Register("twice", "the share that would have two places", lambda v, m: 10 * v.fit_twice),
    Register("often", "the share that would have four", lambda v, m: 10 * v.fit_often),
    Register(
        "room",
        "the chance that a box fits the best place that would be left",
        lambda v, m: 10 * m.maximum(v.best_room, v.on_top),
    ),
    Register("elsewhere", "the same, apart from its own top", lambda v, m: 10 * v.best_room),
    Register("deck", "the same, for its own top alone", lambda v, m: 5 * v.on_top),
    Register("rooms", "those chances, summed over the other places", lambda v, m: 5 * v.all_rooms),
    Register("plug", "the axes on which it just fills its place", lambda v, m: 2 * v.spans),
)


def looks_ahead(program: Program, registers: Registers) -> bool:
    """Return whether a program reads the forecast."""
    return not fields_read(program, registers).isdisjoint(Outlook._fields)
