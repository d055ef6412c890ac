"""Whether a rule leaves its process as it found it, so that the next rule may use that process.

This guards against accidents, such as a rule that patches NumPy or starts a thread. It errs on the
side of a new process, which costs a fork and its page faults.
"""

import dis
import itertools
import types
from typing import Any

from jaxpack.candidates.purity import is_data

_PACKAGES = frozenset(
    "numpy scipy math random statistics fractions numbers typing itertools functools operator "
    "collections heapq bisect copy dataclasses time warnings __future__".split()
)
_NAMES = frozenset("exec eval open vars globals getattr delattr ctypes ctypeslib os sys".split())
# Names that start with "set" or "__" are suspect, but for these.
_HARMLESS = frozenset(
    "set setdefault __doc__ __name__ __future__ __annotations__ __module__ __qualname__ "
    "__init__ __call__ __firstlineno__ __static_attributes__ __annotate__ __annotate_func__ "
    "__conditional_annotations__ __classdictcell__".split()
)
_TO_LOOK_AT = [dis.opmap[name] for name in ("STORE_ATTR", "DELETE_ATTR", "IMPORT_NAME")]


def is_tidy(value: Any, seen: tuple[Any, ...] = ()) -> bool:
    """Judge the code of a whole file, or a function with everything that it refers to."""
    if isinstance(value, types.CodeType):
        return _is_tidy_code(value)
    if isinstance(value, types.ModuleType):
        return _is_known(value.__name__)
    if is_data(value) or _is_known(getattr(value, "__module__", None) or ""):
        return not isinstance(value, types.MethodType) and not hasattr(value, "func")
    if type(value) is not types.FunctionType:
        return False
    parts = [part for name, part in value.__globals__.items() if not name.startswith("__")]
    parts += [cell.cell_contents for cell in value.__closure__ or ()]
    parts += [value.__code__, *(value.__defaults__ or ()), *(value.__kwdefaults__ or {}).values()]
    return value in seen or all(is_tidy(part, (*seen, value)) for part in parts)


def _is_known(module: str) -> bool:
    return module.partition(".")[0] in _PACKAGES


def _is_tidy_code(code: types.CodeType) -> bool:
    names = set(code.co_names) - _HARMLESS
    if names & _NAMES or any(name.startswith(("__", "set")) for name in names):
        return False
    if any(operation in code.co_code[::2] for operation in _TO_LOOK_AT):  # `dis` is slow.
        for before, one in itertools.pairwise(dis.get_instructions(code)):
            if one.opname == "IMPORT_NAME" and not _is_known(one.argval):
                return False
            # From Python 3.13, one instruction may load both the value and its owner.
            owner = before.argval[-1:] if isinstance(before.argval, tuple) else (before.argval,)
            if one.opname in ("STORE_ATTR", "DELETE_ATTR") and owner != ("self",):
                return False
    return all(_is_tidy_code(c) for c in code.co_consts if isinstance(c, types.CodeType))
