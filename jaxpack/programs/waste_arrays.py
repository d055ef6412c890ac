"""A waste rule's program in NumPy, for many gaps at once. Its results are the exported Python's.

On short rows a call of NumPy costs far more than its arithmetic, so the work is arranged in few
calls. Registers that seldom change are kept in a table, those that are the same for every gap are
plain numbers, and the additions with which a program starts are one product with their weights.
"""

import functools
import math
import operator
from array import array
from itertools import takewhile
from typing import Any

import numpy as np

from jaxpack.programs.data_flow import fields_of
from jaxpack.programs.heuristic import Heuristic, registers_of
from jaxpack.programs.instructions import ADD, FIRST_REGISTER, ONE, OPERATIONS, B
from jaxpack.programs.simplify import live
from jaxpack.programs.waste_registers import GAP_FIELDS, WasteView

_STEADY_FIELDS = {"gap", "capacity", "smallest", "largest"}


class _GapMaths:
    """NumPy's functions, each of which is looked up once."""

    def __getattr__(self, name: str) -> Any:
        return vars(self).setdefault(name, getattr(np, name))

    @staticmethod
    def finite(values: Any) -> Any:
        if isinstance(values, np.ndarray):
            values = values.astype(np.float32).astype(float)
            return (
                values
                if math.isfinite(values.dot(values))
                else np.where(np.isfinite(values), values, 0)
            )
        rounded = array("f", [values])[0]
        return rounded if math.isfinite(rounded) else 0.0

    @staticmethod
    def where(flag: Any, x: Any, y: Any) -> Any:
        return np.where(flag, x, y) if isinstance(flag, np.ndarray) else x if flag else y

    @staticmethod
    def clip(values: Any, low: float, high: float) -> Any:
        return np.minimum(np.maximum(values, low), high)


class _NumberMaths(_GapMaths):
    """The same for single numbers, on which Python's own functions are ten times as quick."""

    log2, sqrt, abs = math.log2, math.sqrt, abs

    @staticmethod
    def square(value: float) -> float:
        return value * value

    @staticmethod
    def minimum(x: float, y: float) -> float:
        return x if x < y or x != x else y


_ARRAYS, _NUMBERS = _GapMaths(), _NumberMaths()


class WasteArrays:
    """It works on `rows` with a column for each gap: the steady registers, and then the others.

    Attributes:
        fields: The fields of the view that the program reads.
        steady: The registers that change only with the capacity and the extreme sizes.
        height: The number of rows.
    """

    def __init__(self, rule: Heuristic) -> None:
        # The exported Python has each constant as its shortest decimal.
        program = [(*one[:2], float(str(np.float32(one[2])))) for one in live(rule.gap_program)]
        table, operands = registers_of(rule)[1], sorted({step[1] for step in program} - {ONE, B})
        read = {at: fields_of(table[at - FIRST_REGISTER]) for at in operands}
        shared = [at for at in operands if read[at].isdisjoint(GAP_FIELDS)]
        steady = [at for at in operands if at not in shared and read[at] <= _STEADY_FIELDS]
        moving = [at for at in operands if at not in shared + steady]
        self.fields, self.height = set().union(*read.values()), len(steady + moving)
        self.steady, self._moving, self._shared = (
            [table[at - FIRST_REGISTER].value for at in part] for part in (steady, moving, shared)
        )
        self._operands = [ONE, *shared, *steady, *moving]
        sums = list(takewhile(lambda step: step[0] == ADD and step[1] != B, program))
        weights = [sum(step[2] for step in sums if step[1] == at) for at in self._operands]
        self._number_weights, self._rest = weights[: 1 + len(shared)], program[len(sums) :]
        self._row_weights = np.array(weights[1 + len(shared) :], float)

    def fill_steady(self, view: WasteView, rows: np.ndarray) -> None:
        for at, value in enumerate(self.steady):
            rows[at] = value(view, _ARRAYS)

    def log_odds(self, view: WasteView, rows: np.ndarray) -> np.ndarray:
        """Return the program's result for each gap. The steady rows must have been filled."""
        for at, value in enumerate(self._moving, len(self.steady)):
            rows[at] = value(view, _ARRAYS)
        numbers = [1.0, *[value(view, _NUMBERS) for value in self._shared]]
        a, b = self._row_weights.dot(rows), 0.0
        a += sum(map(operator.mul, self._number_weights, numbers))
        if not self._rest:
            return a
        terms = dict(zip(self._operands, [*numbers, *rows], strict=True))
        for operation, operand, constant in self._rest:
            term = constant * (b if operand == B else terms[operand])
            a, b = OPERATIONS[operation].apply(a, b, term, _ARRAYS)
        return a + np.zeros(rows.shape[1])


waste_arrays = functools.lru_cache(maxsize=256)(WasteArrays)
