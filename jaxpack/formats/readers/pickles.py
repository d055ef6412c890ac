"""Pickles of plain containers and NumPy arrays, read without `pickle`.

A pickle is a program for a small stack machine, which may name any function for Python to import
and call. This machine does neither. It knows a few names as the spellings of an array, a number or
an ordered dict, builds those by its own means, and refuses every other name.
"""

import math
import pickletools
import re
from dataclasses import dataclass
from typing import Any, BinaryIO

import numpy as np

from jaxpack.errors import InputError, shorten
from jaxpack.formats.values.cells import Pairs

_LITERAL = re.compile(r"(SHORT_)?(BIN)?(INT[12]?|LONG[14]?|FLOAT|UNICODE8?|BYTES8?)|BYTEARRAY8")
_OLD_TEXT = "STRING", "BINSTRING", "SHORT_BINSTRING"  # Python 2's text may hold an array's bytes.
_CONSTANTS = {"NONE": None, "NEWTRUE": True, "NEWFALSE": False, "EMPTY_TUPLE": ()}
_KNOWN = re.compile(
    r"numpy\._?core\.(multiarray\.(_reconstruct|scalar)|numeric\._frombuffer)|numpy\.(ndarray|dtype)"
    r"|_codecs\.encode|collections\.(Ordered|default)[Dd]ict|(builtins|__builtin__)\.(dict|list|bytes)"
)


@dataclass(frozen=True)
class _Name:
    last: str


@dataclass
class Built:
    """An array or a dtype. Its state comes later in the pickle, which may refer to it before."""

    value: Any = None


def is_pickle(data: bytes, suffix: str) -> bool:
    """Return whether this is a pickle. The two oldest protocols are known by their ending alone."""
    marked = data[:1] == b"\x80" and data[1:2] in (b"\2", b"\3", b"\4", b"\5")
    return marked or (suffix.lower() in (".pkl", ".pickle") and data.rstrip().endswith(b"."))


def read_pickle(stream: BinaryIO) -> Any:
    """Return the content, with `Pairs` for each dict and a `Built` for each array."""
    machine = _Machine()
    try:
        for opcode, argument, _ in pickletools.genops(stream):
            machine.step(opcode.name, argument)
        (content,) = machine.stack
    except InputError:
        raise
    except (ValueError, TypeError, LookupError, AttributeError, OverflowError, MemoryError):
        raise InputError("it is a pickle that is damaged or cut short. Copy it again.") from None
    if stream.read(2).strip():
        raise InputError("it has more after the end of its pickle. Save the data with one dump.")
    return content


def _refusal(what: str) -> InputError:
    return InputError(
        f"the pickle holds {what}, and jaxpack runs nothing that a pickle names. Save dicts, "
        "lists, numbers and NumPy arrays alone, or use JSON or .npz."
    )


class _Machine:
    def __init__(self) -> None:
        self.stack: list[Any] = []
        self._marks: list[int] = []
        self._memo: dict[int, Any] = {}

    def step(self, opcode: str, argument: Any) -> None:
        stack = self.stack
        if _LITERAL.fullmatch(opcode) or opcode in _OLD_TEXT:
            stack.append(argument)
        elif opcode in _CONSTANTS:
            stack.append(_CONSTANTS[opcode])
        elif opcode == "MEMOIZE" or opcode.endswith("PUT"):
            self._memo[len(self._memo) if argument is None else argument] = stack[-1]
        elif opcode.endswith("GET"):
            stack.append(self._memo[argument])
        elif opcode == "MARK":
            self._marks.append(len(stack))
        elif opcode in ("EMPTY_LIST", "LIST"):
            stack.append(self._marked() if opcode == "LIST" else [])
        elif opcode in ("EMPTY_DICT", "DICT"):
            stack.append(_pairs(self._marked() if opcode == "DICT" else []))
        elif opcode.startswith("TUPLE"):
            stack.append(tuple(self._last(int(opcode[5:])) if opcode[5:] else self._marked()))
        elif opcode in ("APPEND", "APPENDS"):
            self._extend(list, self._marked() if opcode == "APPENDS" else self._last(1))
        elif opcode in ("SETITEM", "SETITEMS"):
            self._extend(Pairs, _pairs(self._marked() if opcode == "SETITEMS" else self._last(2)))
        elif opcode in ("GLOBAL", "STACK_GLOBAL"):
            name = ".".join(argument.split(" ") if argument else self._last(2))
            if not _KNOWN.fullmatch(name):
                raise _refusal(shorten(name))
            stack.append(_Name(name.rpartition(".")[2]))
        elif opcode == "REDUCE":
            name, arguments = self._last(2)
            stack.append(_made(name.last, *arguments))
        elif opcode == "BUILD":
            state = stack.pop()
            stack[-1].value = _with_state(stack[-1].value, state)
        elif opcode not in ("PROTO", "FRAME", "STOP"):
            raise _refusal("a set" if "SET" in opcode else f"an object ({opcode})")

    def _last(self, count: int) -> list[Any]:
        return [self.stack.pop() for _ in range(count)][::-1]

    def _marked(self) -> list[Any]:
        return self._last(len(self.stack) - self._marks.pop())

    def _extend(self, cls: type, values: list[Any]) -> None:
        target: list[Any] = self.stack[-1]
        if type(self.stack[-1]) is not cls:
            raise TypeError
        target.extend(values)


def _pairs(flat: list[Any]) -> Pairs:
    return Pairs(zip(flat[::2], flat[1::2], strict=True))


def _made(name: str, *arguments: Any) -> Any:
    match name, arguments:
        case "_reconstruct", _:
            return Built()
        case "dtype", (str(code), *_):
            if not re.fullmatch(r"[biufO]\d\d?|U\d{1,5}", code):
                raise _refusal(f"an array of the type {shorten(code)}")
            return Built(np.dtype("O" if code[0] == "O" else code))
        case "scalar", (dtype, data):
            return _array(data, dtype.value, (), "C")[()]
        case "_frombuffer", (data, dtype, shape, order):
            return Built(_array(data, dtype.value, shape, order))
        case "encode", (str(text), "latin1"):  # Protocol 2 writes bytes this way.
            return text
        case "bytes", ():
            return b""
        case ("OrderedDict", ()) | ("defaultdict", _):
            return Pairs()
    raise _refusal(f"a call of {name}")


def _with_state(value: Any, state: tuple[Any, ...]) -> Any:
    if isinstance(value, np.dtype):
        return value.newbyteorder(state[1])
    *_, shape, dtype, by_columns, data = state
    if dtype.value.kind == "O":
        return _objects(data, shape)
    return _array(data, dtype.value, shape, "F" if by_columns else "C")


def _array(data: Any, dtype: np.dtype, shape: tuple[int, ...], order: Any) -> np.ndarray:
    raw = data.encode("latin-1") if isinstance(data, str) else data
    return np.frombuffer(raw, dtype).reshape(shape, order=order)


def _objects(entries: list[Any], shape: tuple[int, ...]) -> Any:
    """Return an array of objects as a list. One with no axes gives its only entry."""
    if len(shape) > 2 or len(entries) != math.prod(shape):
        raise ValueError
    if len(shape) == 2:
        return [entries[at : at + shape[1]] for at in range(0, len(entries), shape[1])]
    return entries if shape else entries[0]
