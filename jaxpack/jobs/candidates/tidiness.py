"""Whether a rule leaves its process as it found it, so that the next rule may use that process.

This guards against accidents, such as a rule that patches NumPy or starts a thread. It errs on the
side of a new process, which costs a few milliseconds.
"""

import dis
import types
from typing import Any

from jaxpack.jobs.candidates.purity import is_data

_PACKAGES = frozenset(
    "numpy scipy math random statistics typing itertools functools collections heapq bisect "
    "__future__".split()
)
_NAMES = frozenset("exec eval open vars globals getattr delattr ctypes ctypeslib os sys".split())
_SETTERS = bytes([dis.opmap["STORE_ATTR"], dis.opmap["DELETE_ATTR"]])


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
    operations = code.co_code[::2]
    names = set(code.co_names) - {"__doc__", "__name__", "__future__", "set"}
    if names & _NAMES or any(name.startswith(("__", "set")) for name in names):
        return False
    if any(setter in operations for setter in _SETTERS):
        return False
    if dis.opmap["IMPORT_NAME"] in operations:
        imports = (one for one in dis.get_instructions(code) if one.opname == "IMPORT_NAME")
        if not all(_is_known(one.argval) for one in imports):
            return False
    return all(_is_tidy_code(c) for c in code.co_consts if isinstance(c, types.CodeType))
