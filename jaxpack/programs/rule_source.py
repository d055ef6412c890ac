"""A user's Python text: reading it as it was shipped, running it, and showing where it failed."""

import ast
import codecs
import contextlib
import importlib.util
import os
import re
import sys
import textwrap
import threading
import traceback
import types
import warnings
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from jaxpack.errors import InputError

_TRACED = (
    "The view holds traced JAX arrays. Use jax.numpy in place of NumPy and math, and jnp.where "
    "in place of `if`."
)
# Language models put their code in a Markdown fence, and EoH puts its idea in braces above it.
_FENCED = re.compile(r"^([ \t]*)```(\w*)[ \t]*\n(.*?)(?:^[ \t]*```|\Z)", re.M | re.S)
_DEFINES = re.compile(r"\b(def|import|lambda) ")
_IDEA = re.compile(r"^\{[^{}]*\}[ \t]*$", re.M)

_parsing = threading.Lock()  # `catch_warnings` is not safe in several threads at once.


@dataclass(frozen=True)
class Source:
    """A file as it was when read, so that an edit during a run changes no result."""

    path: str
    text: bytes

    def decoded(self) -> str:
        """Return the text. A comment in some legacy code page does not keep a rule from running."""
        with contextlib.suppress(SyntaxError, ValueError, LookupError):
            return importlib.util.decode_source(self.text)
        wide = self.text.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        text = self.text.decode("utf-16" if wide else "utf-8-sig", errors="replace")
        return re.sub(r"\r\n?", "\n", text)

    def statements(self) -> list[ast.stmt]:
        """Return the statements at the top level. If the text is not Python, its prose is cut."""
        text = self.decoded()
        with self.blamed(), _parsing, warnings.catch_warnings(action="ignore"):
            try:
                statements = ast.parse(text, self.path).body
            except SyntaxError:
                statements = ast.parse(textwrap.dedent(_without_prose(text)), self.path).body
        # An idea of a word or two parses, as a set.
        return [
            one for one in statements if not (type(one) is ast.Expr and type(one.value) is ast.Set)
        ]

    def compiled(self, statements: list[ast.stmt]) -> types.CodeType:
        with self.blamed():
            return compile(ast.Module(statements, []), self.path, "exec", dont_inherit=True)

    def run(self, code: types.CodeType) -> dict[str, Any]:
        """Return the names that the code defines. An import would write a __pycache__."""
        module = types.ModuleType(f"jaxpack_rule_{zlib.crc32(os.fsencode(self.path)):x}")
        # FunSearch's prompt imports NumPy, so the functions that it prints do not.
        vars(module).update(__file__=self.path, np=np)
        sys.modules[module.__name__] = module  # Dataclasses look their module up.
        with self.blamed():
            exec(code, vars(module))
        return vars(module)

    @contextlib.contextmanager
    def blamed(self, *functions: Any) -> Iterator[None]:
        """Turn what the file raises into an InputError at its own line."""
        try:
            yield
        except (Exception, SystemExit) as error:
            raise self.error(self.line_of(error, *functions), described(error)) from None

    def line_of(self, error: BaseException, *functions: Any) -> int | None:
        """Return the last line of this file that the error passed through.

        A wrong result is noticed after its function has returned, so the error goes to the head
        of whichever of `functions` its message starts with.
        """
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
        return lines[-1] if lines else head

    def error(self, line: int | None, message: str) -> InputError:
        if line is None:
            return InputError(f"{self.path}: {message}")
        text = "".join(self.decoded().split("\n")[line - 1 : line]).strip()[:200]
        return InputError(f"{self.path}, line {line}: {message}\n    {text}".rstrip())


def _without_prose(text: str) -> str:
    """Return the code alone, with every line at its old number."""
    kept, end = [], 0
    for block in _FENCED.finditer(text):
        indent, language, code = block.groups()
        # Other blocks hold a command, an example of use, or its output.
        if language.lower()[:2] in ("", "py") and _DEFINES.search(code):
            kept.append("\n" * text.count("\n", end, block.start(3)))
            kept.append(re.sub(f"(?m)^{indent}", "", code))
            end = block.end(3)
    return _IDEA.sub(lambda idea: "\n" * idea[0].count("\n"), "".join(kept) or text)


def _registers_of(view: Any) -> list[str]:
    """Return the fields of a view, and then the registers that it has by name alone."""
    by_name = (name for name in dir(view) if not hasattr(type(view), name))
    return [*view._fields, *by_name]


def described(error: BaseException) -> str:
    """Return what went wrong in one line, with the remedy where the error is a usual one."""
    name = type(error).__name__
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, SystemExit):
        return "the file calls exit. Put that under `if __name__ == '__main__':`, or remove it."
    if name.startswith(("Tracer", "Concretization", "NonConcrete")):
        return f"{name}. {_TRACED}"
    if isinstance(error, AttributeError) and hasattr(error.obj, "_fields"):
        fields = ", ".join(_registers_of(error.obj))
        return f"Unknown register {error.name!r}. Choose from: {fields}."
    message = error.msg if isinstance(error, SyntaxError) else str(error)
    return ": ".join([name, *str(message).strip().splitlines()[:1]])[:400]
