"""The one error that bad input raises, and the checks of settings that raise it."""

import contextlib
import difflib
import functools
import sys
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextvars import ContextVar
from numbers import Integral, Real
from types import MappingProxyType
from typing import Any, ParamSpec, TypeVar

Settings = TypeVar("Settings")
Result = TypeVar("Result")
Arguments = ParamSpec("Arguments")


class InputError(ValueError):
    """An item, file or setting is wrong. The message names it, and the remedy."""


class RuleError(InputError):
    """A rule written in Python has failed. The rules beside it can go on."""


class DeviceMemoryError(MemoryError):
    """Even the smallest call does not fit an accelerator. The message has the remedy."""


def is_out_of_memory(error: BaseException) -> bool:
    """Return whether an allocation failed. XLA says so only in the text of its error."""
    signs = "RESOURCE_EXHAUSTED", "OUT_OF_MEMORY"
    by_xla = isinstance(error, RuntimeError | ValueError) and any(s in str(error) for s in signs)
    return by_xla or isinstance(error, MemoryError)


def require(condition: object, message: str) -> None:
    if not condition:
        raise InputError(message)


def unknown(what: str, name: object, choices: Iterable[str]) -> InputError:
    """Return the error for a name that is not among `choices`, suggesting one that is near."""
    by_lower = {choice.lower(): choice for choice in choices}
    near = difflib.get_close_matches(str(name).lower(), by_lower, n=1)
    hint = f" Did you mean {by_lower[near[0]]}?" if near else ""
    if not near or len(by_lower) <= 20:
        hint += f" Choose from: {', '.join(choice[:60] for choice in by_lower.values())}."
    return InputError(f"Unknown {what} {shorten(name)}.{hint}")


def shorten(value: object, width: int = 60) -> str:
    """Return a user's value, quoted and cut to fit in a message."""
    try:
        text = repr(value)
    except ValueError:  # Python declines to write out an integer of thousands of digits.
        return "a huge number"
    return text if len(text) <= width else text[: width - 3] + "..."


def some_of(texts: Sequence[object], most: int = 30, separator: str = ", ") -> str:
    """Return the first few of a list, and the number of the others."""
    more = f" and {len(texts) - most:,} more" * (len(texts) > most)
    return separator.join(map(str, texts[:most])) + more


def check_choice(setting: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise unknown(setting, value, choices)


def check_integer(setting: str, value: Any, low: int, high: int) -> None:
    if (
        isinstance(value, bool)
        or not isinstance(value, int | Integral)
        or not low <= int(value) <= high
    ):
        raise InputError(
            f"{setting} is {shorten(value)}. Set it to a whole number from {low:,} to {high:,}."
        )


def check_number(setting: str, value: Any, low: float, high: float) -> None:
    require(
        isinstance(value, Real) and not isinstance(value, bool) and low <= float(value) <= high,
        f"{setting} is {shorten(value)}. Set it to a number from {low:g} to {high:g}.",
    )


def check_flag(setting: str, value: Any) -> None:
    if type(value).__name__ != "bool":  # NumPy's type has that name too.
        raise InputError(f"{setting} is {shorten(value)}. Set it to True or False.")


def check_seed(seed: Any) -> int:
    """Check a seed and return it as a Python integer, since `random` turns NumPy's down."""
    check_integer("seed", seed, 0, 2**63 - 1)
    return int(seed)


def check_timeout(timeout: float | None) -> None:
    if timeout is not None:
        check_number("timeout", timeout, 1e-3, float("inf"))


def widen_integers(settings: object) -> None:
    """Make a dataclass's NumPy integers Python's, as sums and products of narrow ones overflow."""
    for name, value in vars(settings).items():
        if isinstance(value, Integral) and not isinstance(value, int):
            setattr(settings, name, int(value))


def settings_or_default(name: str, given: Any, cls: type[Settings]) -> Settings:
    require(
        given is None or isinstance(given, cls),
        f"{name} is {shorten(given)}. Pass a jaxpack.{cls.__name__}(...), or leave it out.",
    )
    return cls() if given is None else given


def needs_values(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Explain a failure that a traced argument caused. Looking only then costs a call nothing."""

    @functools.wraps(function)
    def explained(*arguments: Arguments.args, **settings: Arguments.kwargs) -> Result:
        try:
            return function(*arguments, **settings)
        except (ValueError, TypeError):
            if _is_traced([*arguments, *settings.values()]):
                raise InputError(
                    f"{function.__name__} needs its arguments' values, and one is traced. Under "
                    "jit or vmap, use jaxpack.core.evaluate, jaxpack.offline_bins or online_bins, "
                    "or pass NumPy arrays."
                ) from None
            raise

    return explained


def _is_traced(value: Any, depth: int = 4) -> bool:
    if "jax" not in sys.modules or sys.modules["jax"] is None or not depth:
        return False
    if isinstance(value, list | tuple | dict):
        parts = value.values() if isinstance(value, dict) else value
        return any(_is_traced(part, depth - 1) for part in parts)
    return isinstance(value, sys.modules["jax"].core.Tracer)


@contextlib.contextmanager
def naming(path: object) -> Iterator[None]:
    """Put the file's name before any complaint about it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


_spellings: ContextVar[Mapping[str, str]] = ContextVar("spellings", default=MappingProxyType({}))


class _SettingNames:
    """In a message, `SETTING.size` is "size" for `pack`, and "data.read.size" for `score`."""

    def __getattr__(self, name: str) -> str:
        return _spellings.get().get(name, name)


SETTING = _SettingNames()


@contextlib.contextmanager
def settings_spelled(spellings: Mapping[str, str]) -> Iterator[None]:
    token = _spellings.set(spellings)
    try:
        yield
    finally:
        _spellings.reset(token)


class Unheeded(str):
    """A note which says that the plan may go against something in a table. It is a warning."""

    gravity = 0  # The gravest warning stands first.

    def graded(self, gravity: int) -> "Unheeded":
        self.gravity = gravity
        return self
