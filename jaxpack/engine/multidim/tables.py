"""Instances and rules of several dimensions as the step takes them."""

from functools import partial
from typing import NamedTuple

import numpy as np

from jaxpack.engine.multidim.step import NO_FIT, Chooser
from jaxpack.instances.multidim.problem import Geometry, turns_of
from jaxpack.programs import interpreter
from jaxpack.programs.instructions import Program
from jaxpack.programs.language import Language
from jaxpack.programs.own_registers import OwnRegisters


class Turned(NamedTuple):
    """Each kind's sides in its allowed turns. Those come first, so unused turns cost nothing."""

    sides: np.ndarray  # [..., kinds, slots, axes], NO_FIT in the slots that are left over.
    turn: np.ndarray  # [..., kinds, slots]: a row of `turns_of`.


def turned(geometry: Geometry, sizes: np.ndarray, allowed: np.ndarray) -> Turned:
    most = int(allowed.sum(axis=-1).max(initial=1))
    slots = most if most <= 2 else allowed.shape[-1]
    turn = np.argsort(~allowed, axis=-1, kind="stable")[..., :slots]
    sides = np.take_along_axis(sizes[..., None, :], turns_of(geometry, sizes.shape[-1])[turn], -1)
    there = np.take_along_axis(allowed, turn, axis=-1)[..., None]
    return Turned(np.where(there, sides, NO_FIT).astype(np.float32), turn)


def by_candidate(sides: np.ndarray, rows: int) -> np.ndarray:
    """Return `Turned.sides` in the layout of `Items.sides`, padded to `rows` kinds."""
    *front, kinds, slots, axes = sides.shape
    table = np.full((*front, axes, slots, rows), NO_FIT, np.float32)
    table[..., :kinds] = np.swapaxes(sides, -1, -3)
    return table.reshape(*front, axes, slots * rows)


class Inlined(NamedTuple):
    """A rule whose programs are compiled into a kernel."""

    geometry: Geometry
    item: Program
    cut: Program
    own: OwnRegisters = ()

    @property
    def corner_axes(self) -> int:
        return {"vectors": 0, "rectangles": 2, "boxes": 3}[self.geometry]

    @property
    def chooser(self) -> Chooser:
        registers = Language(self.geometry, own=self.own).registers
        programs = zip((self.item, self.cut), registers, strict=True)
        return Chooser(*(partial(interpreter.inline, *program) for program in programs))
