"""A copy of a rule that can reach nothing but constants, its helpers and pointwise NumPy.

`Pointwise` shows that a rule treats each bin by itself. This shows the other half, that a call
depends on its arguments alone. The copy has no way to chance, a clock, a file or an earlier call,
and no way to notice or to swallow a refusal.
"""

import builtins
import copy
import dis
import math
import pickle
import random
import types
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from jaxpack.candidates import pointwise
from jaxpack.candidates.pointwise import elementwise, filled, reducing, refuse

# The instructions, and families of them, that keep state, catch errors or ask what an object is.
_BARRED = "STORE_GLOBAL", "STORE_ATTR", "DELETE_GLOBAL", "DELETE_ATTR", "DELETE_DEREF", "IS_OP"
_BARRED_FAMILIES = "MATCH_", "CHECK_E", "LOAD_BUILD_CLASS", "LOAD_SUPER"
_METHODS = {*"astype copy clip round fill max min any all".split()}
_METHODS |= {*"shape size ndim dtype item get eps tiny".split()}
_NUMPY_ELEMENTWISE = (
    "clip round around isclose nan_to_num sinc copy array asarray zeros_like ones_like full_like"
)
_BUILTINS = (
    "abs bool dict enumerate float int list pow range round sum tuple zip AssertionError "
    "TypeError ValueError"
)


def _stand_ins() -> dict[int, Any]:
    """Return what takes the place of each harmless callable, by that callable's identity."""
    kept = [getattr(builtins, name) for name in _BUILTINS.split()]
    kept += [value for name, value in vars(math).items() if callable(value) and name[0] != "_"]
    kept += [np.finfo, np.iinfo, np.errstate, np.bool_, np.int32, np.int64, np.float32, np.float64]
    copies: dict[Any, Any] = {function: function for function in kept}
    ufuncs = [f for f in vars(np).values() if isinstance(f, np.ufunc) and f.signature is None]
    # These two choose between 0.0 and -0.0 by where an element stands in the array.
    ufuncs = [ufunc for ufunc in ufuncs if ufunc not in (np.fmax, np.fmin)]
    for function in *ufuncs, *(getattr(np, name) for name in _NUMPY_ELEMENTWISE.split()):
        copies[function] = elementwise(function)
    for name, cls in ("max", None), ("min", None), ("any", bool), ("all", bool):
        copies[getattr(np, name)] = reducing(getattr(np, name), name)
        copies[getattr(builtins, name)] = reducing(getattr(builtins, name), name, cls)
    copies |= {np.amax: copies[np.max], np.amin: copies[np.min], np.select: pointwise.select}
    copies |= {np.where: pointwise.where, np.nonzero: pointwise.nonzero}
    copies |= {np.flatnonzero: lambda mask: pointwise.nonzero(mask)[0]}
    copies |= {isinstance: pointwise.is_instance, np.ndarray: pointwise.NoArray}
    copies |= {function: filled(function) for function in (np.zeros, np.ones, np.full)}
    copies |= {function: reducing(function, "size") for function in (len, np.size)}
    copies |= {np.shape: reducing(np.shape, "shape")}
    return {id(function): stand_in for function, stand_in in copies.items()}


_STAND_INS = _stand_ins()
_MODULES = {"numpy": np, "math": math, "random": random}  # Rules import scipy without using it.
_ATTRIBUTES = _METHODS | {
    name
    for module in (np, math)
    for name, value in vars(module).items()
    if name[0] != "_" and (id(value) in _STAND_INS or type(value) is float)
}


class PureCopy:
    """A copy of a rule. Making or calling it raises NotPointwise unless it is certainly pure."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._made: dict[int, Any] = {}
        self._containers: list[Any] = []
        self._copies: dict[int, Any] = {}
        self._function = self._stand_in(function)
        self._constants = self._snapshot()

    def __call__(self, item: Any, bins: Any) -> Any:
        result = self._function(item, bins)
        # Every call starts from the same constants, so none can depend on an earlier one.
        return result if self._snapshot() == self._constants else refuse()

    def _snapshot(self) -> bytes:
        return pickle.dumps(self._containers) if self._containers else b""

    def _stand_in(self, value: Any) -> Any:
        if id(value) in self._made:
            return self._made[id(value)]
        if id(value) in _STAND_INS:
            return _STAND_INS[id(value)]
        if value is np or value is math:
            return _Module(value)
        if type(value) is types.FunctionType:
            return self._copied(value)
        if not is_data(value):
            refuse()
        if type(value) in (list, tuple, dict, np.ndarray):
            value = copy.deepcopy(value, self._copies)
            self._containers.append(value)
        return value

    def _copied(self, function: Any) -> Any:
        names: dict[str, Any] = {"__builtins__": {"__import__": _import}}
        cells = tuple(types.CellType() for _ in function.__closure__ or ())
        # It is registered while it is still empty, as helpers may call each other.
        made = types.FunctionType(function.__code__, names, closure=cells)
        self._made[id(function)] = made
        for name in _globals_read(function.__code__):
            scope = function.__globals__ if name in function.__globals__ else vars(builtins)
            names[name] = self._stand_in(scope[name]) if name in scope else refuse()
        for cell, original in zip(cells, function.__closure__ or (), strict=True):
            cell.cell_contents = self._stand_in(original.cell_contents)
        made.__defaults__ = tuple(map(self._stand_in, function.__defaults__ or ()))
        made.__kwdefaults__ = {
            name: self._stand_in(value) for name, value in (function.__kwdefaults__ or {}).items()
        }
        return made


class _Module:
    """NumPy or math. A name is looked up now, so one that the rule's file replaced is refused."""

    def __init__(self, module: types.ModuleType) -> None:
        self._module = module

    def __getattr__(self, name: str) -> Any:
        value = getattr(self._module, name, None)
        stand_in = value if type(value) is float else _STAND_INS.get(id(value)) or refuse()
        setattr(self, name, stand_in)
        return stand_in


def _import(name: str, *rest: Any) -> Any:
    """Import for the copy. NumPy's C code uses this too, while the rule's frame is the current."""
    return _Module(_MODULES[name]) if name in _MODULES else builtins.__import__(name, *rest)


def is_data(value: Any) -> bool:
    if type(value) in (list, tuple):
        return all(map(is_data, value))
    if type(value) is dict:
        return all(map(is_data, value.items()))
    if type(value) is np.ndarray or isinstance(value, np.generic):
        return value.dtype.kind in "biuf" and type(value).__module__ == "numpy"
    return type(value) in (int, float, bool, str, type(None))


def _globals_read(code: types.CodeType) -> Iterator[str]:
    """Yield the global names that the code reads, and refuse it if it does anything barred."""
    handlers = 0  # This counts error handlers, less those that only leave a `with` block.
    for instruction in dis.get_instructions(code):
        operation, argument = instruction.opname, instruction.argval
        if operation in _BARRED or operation.startswith(_BARRED_FAMILIES):
            refuse()
        if operation == "STORE_DEREF" and argument in code.co_freevars:
            refuse()
        if operation == "IMPORT_NAME" and argument not in _MODULES:
            refuse()
        if operation in ("LOAD_ATTR", "LOAD_METHOD") and argument not in _ATTRIBUTES:
            refuse()
        handlers += (operation == "PUSH_EXC_INFO") - (operation == "WITH_EXCEPT_START")
        if operation == "LOAD_GLOBAL":
            yield argument
        elif isinstance(argument, types.CodeType):
            yield from _globals_read(argument)
    if handlers:
        refuse()
