"""Rules that are given as function objects, which reach a worker by cloudpickle."""

import contextlib
import functools
import io
import linecache
import marshal
import pickle
import sys
import sysconfig
import threading
import types
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import cloudpickle

from jaxpack.errors import InputError
from jaxpack.programs.chance import chance_note
from jaxpack.programs.rule_file import Functions, PythonRule
from jaxpack.programs.rule_source import Source, described

_INSTALLED = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))

_pickling = threading.Lock()  # cloudpickle keeps one list of modules for all threads.


@dataclass(frozen=True)
class FunctionRule(PythonRule):
    """A rule that was given as a function. Its source serves only for quoting in errors."""

    pickled: bytes = b""

    def code(self) -> Any:
        with self.source.blamed():
            return pickle.loads(self.pickled)

    def run(self, code: Any) -> Functions:
        """Return a fresh copy of the function, as it may keep state. `code` is not used."""
        return Functions(True, priority=self.code())

    def notes(self) -> str:
        return self.note  # The rest of its file is no part of the rule.


def function_rule(function: Callable[..., Any]) -> FunctionRule:
    written = function
    while isinstance(written, functools.partial):
        written = written.func
    code = getattr(written, "__code__", None) or getattr(type(written).__call__, "__code__", None)
    name = getattr(written, "__name__", type(written).__name__)
    path, line = (code.co_filename, code.co_firstlineno) if code else (name, None)
    source = Source(path, "".join(linecache.getlines(path)).encode(errors="replace"))
    used = (getattr(written, "__globals__", {}).get(n) for n in (code.co_names if code else ()))
    imports = tuple(value.__name__ for value in used if isinstance(value, types.ModuleType))
    try:
        pickled = _pickled(function, sys.modules.get(getattr(written, "__module__", None) or ""))
    except Exception as error:
        raise InputError(
            f"{name} cannot be sent to a worker ({described(error)}). Give its source text."
        ) from None
    lines = source.decoded().split("\n")
    own = dict.fromkeys(at for *_, at in code.co_lines() if at) if code else ()
    note = chance_note(name, "\n".join("".join(lines[at - 1 : at]) for at in own))
    return FunctionRule(name, source, name, line, imports=imports, note=note, pickled=pickled)


def _pickled(function: Callable[..., Any], module: Any) -> bytes:
    """Pickle a function. One from the user's own module goes by value, so no worker imports it."""
    is_own = not (getattr(module, "__file__", None) or _INSTALLED[0]).startswith(_INSTALLED)
    with _pickling:
        if is_own and module.__name__ not in cloudpickle.list_registry_pickle_by_value():
            cloudpickle.register_pickle_by_value(module)
            try:
                with contextlib.suppress(Exception):  # It may use a lock or a file of its module.
                    return _dumps(function)
            finally:
                cloudpickle.unregister_pickle_by_value(module)
        return _dumps(function)


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        """Keep a function's file name, which cloudpickle drops, so that errors find their line."""
        if isinstance(value, types.CodeType):
            return marshal.loads, (marshal.dumps(value),)
        return super().reducer_override(value)


def _dumps(value: Any) -> bytes:
    _Pickler(stream := io.BytesIO()).dump(value)
    return stream.getvalue()
