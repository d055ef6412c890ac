"""Rules written as Python files: running one that was named, and showing where it failed."""

import contextlib
import importlib.util
import os
import sys
import traceback
import types
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from jaxpack.errors import InputError, require, shorten
from jaxpack.files import PathLike

_FUNCTIONS = "item", "gap", "priority"
_TRACED = (
    "The view holds traced JAX arrays. Use jax.numpy in place of NumPy and math, and jnp.where "
    "in place of `if`."
)


@dataclass(frozen=True)
class Source:
    """A file as it was when read, so that an edit during a run changes no result."""

    path: str
    text: bytes

    def run(self) -> dict[str, Any]:
        """The names that it defines. It is not imported, as that would write a __pycache__."""
        module = types.ModuleType(f"jaxpack_rule_{zlib.crc32(os.fsencode(self.path)):x}")
        # FunSearch's prompt imports NumPy, so the functions that it prints do not.
        vars(module).update(__file__=self.path, np=np)
        sys.modules[module.__name__] = module  # dataclasses look their module up
        with self.blamed():
            exec(compile(self.text, self.path, "exec", dont_inherit=True), vars(module))
        return vars(module)

    @contextlib.contextmanager
    def blamed(self, *functions: Any) -> Iterator[None]:
        """Turn what the file raises into an InputError at its own line.

        A wrong result is noticed after its function has returned, so the error goes to the head
        of whichever of `functions` its message starts with.
        """
        try:
            yield
        except (Exception, SystemExit) as error:
            frames = traceback.walk_tb(error.__traceback__)
            lines = [line for frame, line in frames if frame.f_code.co_filename == self.path]
            if isinstance(error, SyntaxError) and error.filename == self.path:
                lines.append(error.lineno or 1)
            heads = {
                function.__name__: code.co_firstlineno
                for function in functions
                if (code := getattr(function, "__code__", None)) and code.co_filename == self.path
            }
            head = heads.get(str(error).partition(" ")[0], min(heads.values(), default=None))
            raise self._error(lines[-1] if lines else head, _described(error)) from None

    def _error(self, line: int | None, message: str) -> InputError:
        if line is None:
            return InputError(f"{self.path}: {message}")
        try:
            lines = importlib.util.decode_source(self.text).split("\n")
        except (SyntaxError, ValueError):
            lines = self.text.decode(errors="replace").split("\n")
        text = "".join(lines[line - 1 : line]).strip()[:200]
        return InputError(f"{self.path}, line {line}: {message}\n    {text}")


@dataclass(frozen=True)
class RuleFile:
    """Either `priority`, or `waste`, or one or both of `item` and `gap`."""

    name: str
    source: Source
    online: bool
    item: Callable[..., Any] | None = None
    gap: Callable[..., Any] | None = None
    priority: Callable[..., Any] | None = None
    waste: Callable[..., Any] | None = None

    def __str__(self) -> str:
        calls = {"item(v)": self.item, "gap(v)": self.gap, "priority(item, bins)": self.priority}
        calls["waste(v)"] = self.waste
        defined = " and ".join(call for call, function in calls.items() if function is not None)
        return f"{'items as they arrive; ' * self.online}{defined} of {self.source.path}"


def is_rule_file(source: object) -> bool:
    return isinstance(source, str | os.PathLike) and Path(source).suffix.lower() == ".py"


def read_rule_file(given: PathLike) -> RuleFile:
    path = os.path.expanduser(given)
    require(os.path.isfile(path), f"There is no heuristic file {path}. Check the path.")
    try:
        source = Source(path, Path(path).read_bytes())
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    names = source.run()
    # A loop at the top of a file may leave a number called `item` behind.
    found = {name: names[name] for name in _FUNCTIONS if callable(names.get(name))}
    # Beside another rule, a function called `waste` is a helper of the file's own.
    if not found and callable(names.get("waste")):
        found = {"waste": names["waste"]}
    always_online = next((name for name in ("priority", "waste") if name in found), None)
    online = names.get("online", always_online is not None)
    for name in _FUNCTIONS if always_online is None else ():
        require(
            name in found or names.get(name) is None,
            f"{path}: {name} is {shorten(names.get(name))}. Make it a function.",
        )
    require(
        found,
        f"{path} defines no rule. Define item(v), gap(v) or both, or waste(v), or "
        "priority(item, bins).",
    )
    require(
        "priority" not in found or len(found) == 1,
        f"{path} defines {' and '.join(found)}. Keep either priority, or item and gap.",
    )
    require(isinstance(online, bool), f"{path}: online is {shorten(online)}. Use True or False.")
    require(
        online or always_online is None,
        f"{path} sets online = False, but {always_online} is always online. Remove that line.",
    )
    require(
        not online or "item" not in found,
        f"{path} sets online = True and defines item. An online rule takes items as they "
        "arrive, so remove one of the two.",
    )
    return RuleFile(str(given), source, online, **found)


def _registers_of(view: Any) -> list[str]:
    """Return the fields of a view, and then the registers that it has by name alone."""
    by_name = (name for name in dir(view) if not hasattr(type(view), name))
    return [*view._fields, *by_name]


def _described(error: BaseException) -> str:
    kind = type(error).__name__
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, SystemExit):
        return "the file calls exit. Put that under `if __name__ == '__main__':`, or remove it."
    if kind.startswith(("Tracer", "Concretization", "NonConcrete")):
        return f"{kind}. {_TRACED}"
    if isinstance(error, AttributeError) and hasattr(error.obj, "_fields"):
        fields = ", ".join(_registers_of(error.obj))
        return f"Unknown register {error.name!r}. Choose from: {fields}."
    message = error.msg if isinstance(error, SyntaxError) else str(error)
    return ": ".join([kind, *message.strip().splitlines()[:1]])[:400]
