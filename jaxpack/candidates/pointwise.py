"""An array type that allows only what treats each bin by itself.

A rule is *pointwise* if a bin's score depends on the item and on that bin's room alone. To show
that, the rule is called with a `Pointwise` of every room that a bin could have. Each operation runs
in NumPy as it would on the real bins, and anything that could tell the two apart raises: a length,
a position, a sum, a truth value. So a call that returns has scored every room for good.

Guards such as `if mask.any():` are common, and their answer does depend on the other bins. The
rule is then given the answer for when every room occurs, and is called again without the rooms that
decided it. If the remaining rooms get the same scores, the guard makes no difference.
"""

import operator
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np

# Narrower types are left out, as a cast that overflows them may differ along an array.
_DTYPES = frozenset(map(np.dtype, (bool, np.int32, np.int64, np.float32, np.float64)))
_KEYWORDS = frozenset(
    "dtype out where copy casting decimals a_min a_max min max fill_value default rtol atol "
    "equal_nan nan posinf neginf".split()
)
_PLAIN = frozenset([int, float, bool, str, type, type(None)])
_MOST_CALLS = 64  # This limits the calls for one size of item. Each guard may double them.

# For each guard of the call under way, the rooms of which it was told that at least one occurs.
_assumed: list[np.ndarray] = []


class NotPointwise(Exception):
    """The rule did something whose result may depend on more than one bin."""


def refuse(*_: Any, **__: Any) -> NoReturn:
    raise NotPointwise


class _Opaque:
    """What Python and NumPy would otherwise answer for any object is refused."""

    __slots__ = ("_rooms",)
    __array_ufunc__ = None  # NumPy's scalars then leave their operators to this class.
    __array__ = __bool__ = __iter__ = __hash__ = __repr__ = __reduce_ex__ = refuse
    __eq__ = __ne__ = refuse  # A subclass may define its own.

    _rooms: np.ndarray  # The rooms that it covers, as rising indices. An unopened bin's is 0.

    @property
    def size(self) -> "Length":
        return Length(self._rooms)

    def _covers(self, rooms: np.ndarray) -> bool:
        return self._rooms is rooms or np.array_equal(self._rooms, rooms)


class Length(_Opaque):
    """The number of bins. It serves as a shape, and can say whether it is 0."""

    __slots__ = ()

    def __init__(self, rooms: np.ndarray) -> None:
        self._rooms = rooms

    def _compared(self, compare: Callable[[Any, Any], bool], other: Any) -> bool:
        if isinstance(other, Length) and other._covers(self._rooms):
            return compare(1, 1)
        if type(other) is not int or other > 1 or compare(1, other) != compare(2, other):
            refuse()
        return compare(int(_occurs(self._rooms)), other)

    def __bool__(self) -> bool:  # type: ignore[override]
        return _occurs(self._rooms)


class Positions(_Opaque):
    """What `np.where(mask)[0]` gives. It serves as an index, just as the mask would."""

    __slots__ = ("_mask",)

    def __init__(self, mask: "Pointwise") -> None:
        self._mask = mask.astype(bool)
        self._rooms = mask._rooms[self._mask._values]


def _occurs(rooms: np.ndarray) -> bool:
    """Return whether some bin has one of these rooms, and record it if that is only assumed."""
    if len(rooms) and rooms[0] != 0:
        _assumed.append(rooms)
    return len(rooms) > 0


class Pointwise(_Opaque):
    """A value for each bin, or for each bin that a mask has chosen."""

    __slots__ = ("_values",)
    ndim = 1
    astype: Callable[..., "Pointwise"]  # It is added below, with the operators.

    def __init__(self, values: Any, rooms: np.ndarray) -> None:
        if type(values) is not np.ndarray or values.shape != rooms.shape:
            refuse()
        if values.dtype not in _DTYPES:
            refuse()
        self._values, self._rooms = values, rooms

    @property
    def dtype(self) -> np.dtype:
        return self._values.dtype

    @property
    def shape(self) -> tuple["Length"]:
        return (self.size,)

    def __getitem__(self, mask: Any) -> "Pointwise":
        chosen = self._mask(mask)
        return Pointwise(self._values[chosen], self._rooms[chosen])

    def __setitem__(self, mask: Any, value: Any) -> None:
        whole = mask is Ellipsis or (type(mask) is slice and mask == slice(None))
        chosen = mask if whole else self._mask(mask)
        self._values[chosen] = _operand(value, self._rooms[chosen])

    def _mask(self, mask: Any) -> np.ndarray:
        mask = mask[0] if type(mask) is tuple and len(mask) == 1 else mask
        mask = mask._mask if type(mask) is Positions else mask
        is_mask = type(mask) is Pointwise and mask.dtype == bool
        return _operand(mask, self._rooms) if is_mask else refuse()

    def fill(self, value: Any) -> None:
        self._values.fill(value if _is_scalar(value) else refuse())

    def max(self) -> Any:
        return self._extreme(np.max)

    def min(self) -> Any:
        return self._extreme(np.min)

    def any(self) -> np.bool_:
        return np.bool_(_occurs(self._rooms[self._values != 0]))

    def all(self) -> np.bool_:
        return np.bool_(not _occurs(self._rooms[self._values == 0]))

    def _extreme(self, reduce: Callable[[np.ndarray], Any]) -> Any:
        """Return the extreme if an unopened bin has it. So `max(bins)` gives the capacity.

        There are as many bins as items, so at every step some bin is still unopened.
        """
        values = self._values
        if not len(values) or self._rooms[0] != 0 or reduce(values) != values[0]:
            refuse()
        if values[0] == 0 and len(set(np.signbit(values[values == 0]))) > 1:
            refuse()  # Either zero may be returned.
        return values[0]


def score_rooms(rule: Callable[[Pointwise], Any], rooms: np.ndarray) -> np.ndarray:
    """Return the rule's score for each room. The first room is that of an unopened bin."""
    calls = iter(range(_MOST_CALLS))

    def scored(indices: np.ndarray) -> np.ndarray:
        if next(calls, None) is None:
            refuse()
        _assumed.clear()
        scores = np.asarray(_operand(rule(Pointwise(rooms[indices], indices)), indices))
        if scores.dtype.kind not in "biuf":
            refuse()
        scores = scores if scores.ndim else np.full(indices.shape, scores)
        for absent in {assumed.tobytes(): assumed for assumed in _assumed}.values():
            left = np.ones(len(indices), bool)
            left[indices.searchsorted(absent)] = False
            without = scored(indices[left])
            if without.dtype != scores.dtype or without.tobytes() != scores[left].tobytes():
                refuse()
        return scores

    return scored(np.arange(len(rooms)))


def _is_scalar(value: Any) -> bool:
    if type(value) in _PLAIN or isinstance(value, np.number | np.bool_ | np.dtype):
        return True
    return type(value) is np.ndarray and value.ndim == 0


def _operand(value: Any, rooms: np.ndarray) -> Any:
    if type(value) is Pointwise:
        return value._values if value._covers(rooms) else refuse()
    return value if _is_scalar(value) else refuse()


def elementwise(function: Callable[..., Any], most: int = 3) -> Callable[..., Any]:
    """Wrap a NumPy function whose first `most` arguments are operands or plain options."""

    def wrapped(*arguments: Any, **options: Any) -> Any:
        # Where a mask leaves cells out and there is no `out`, NumPy returns stale memory.
        if len(arguments) > most or not options.keys() <= _KEYWORDS:
            refuse()
        if "where" in options and options.get("out") is None:
            refuse()
        for given in *arguments, *options.values():
            if type(given) is Pointwise:
                rooms = given._rooms
                operands = [_operand(value, rooms) for value in arguments]
                named = {name: _operand(value, rooms) for name, value in options.items()}
                return Pointwise(function(*operands, **named), rooms)
        return function(*arguments, **options)

    return wrapped


def filled(function: Callable[..., Any]) -> Callable[..., Any]:
    """Wrap `np.zeros`, `np.ones` or `np.full`, which may take the number of bins as their shape."""

    def wrapped(shape: Any, *arguments: Any, **options: Any) -> Any:
        (length,) = shape if type(shape) is tuple else (shape,)
        rooms = length._rooms if type(length) is Length else refuse()
        operands = [_operand(value, rooms) for value in arguments]
        named = {name: _operand(value, rooms) for name, value in options.items()}
        return Pointwise(function(len(rooms), *operands, **named), rooms)

    return wrapped


def reducing(
    function: Callable[..., Any], method: str, cls: type | None = None
) -> Callable[..., Any]:
    """Wrap a function that, given an array alone, does what that method or property of it does."""

    def wrapped(*arguments: Any, **options: Any) -> Any:
        if len(arguments) == 1 and type(arguments[0]) in (Pointwise, Positions) and not options:
            answer = getattr(arguments[0], method)
            answer = answer() if callable(answer) else answer
            return cls(answer) if cls else answer
        return function(*arguments, **options)

    return wrapped


def nonzero(mask: Any) -> tuple[Positions]:
    return (Positions(mask),) if type(mask) is Pointwise else refuse()


def where(*arguments: Any) -> Any:
    return nonzero(*arguments) if len(arguments) == 1 else _where(*arguments)


_where = elementwise(np.where)


class NoArray:
    """It stands for `np.ndarray`, which a rule may name in an annotation or in `isinstance`."""

    __new__ = refuse


def is_instance(value: Any, classes: Any) -> bool:
    listed = classes if type(classes) is tuple else (classes,)
    if not all(type(cls) is type for cls in listed) or type(value) in (Length, Positions):
        refuse()
    real = tuple(np.ndarray if cls is NoArray else cls for cls in listed)
    return isinstance(value._values if type(value) is Pointwise else value, real)


def select(conditions: Any, choices: Any, default: Any = 0) -> Any:
    """Stand in for `np.select`, whose operands come in lists."""
    count, operands = len(conditions), (*conditions, *choices, default)
    flat = elementwise(lambda *all: np.select(all[:count], all[count:-1], all[-1]), len(operands))
    return flat(*operands)


def _operator(function: Callable[..., Any], reflected: bool = False) -> Callable[..., Any]:
    """Return a method that calls NumPy's operator, as `x ** 2` may round unlike `np.power`."""

    def method(self: Pointwise, *others: Any) -> Pointwise:
        operands = [self._values, *[_operand(other, self._rooms) for other in others]]
        return Pointwise(function(*(operands[::-1] if reflected else operands)), self._rooms)

    return method


def _add_methods() -> None:
    for name in "add sub mul truediv floordiv mod pow and or xor lshift rshift".split():
        plain, in_place = (getattr(operator, f"__{prefix}{name}__") for prefix in ("", "i"))
        setattr(Pointwise, f"__{name}__", _operator(plain))
        setattr(Pointwise, f"__r{name}__", _operator(plain, reflected=True))
        setattr(Pointwise, f"__i{name}__", _operator(in_place))
    for name in "lt le gt ge eq ne".split():
        compare = getattr(operator, name)
        setattr(Pointwise, f"__{name}__", _operator(compare))
        setattr(Length, f"__{name}__", lambda self, other, c=compare: self._compared(c, other))
    for name in "neg pos abs invert".split():
        setattr(Pointwise, f"__{name}__", _operator(getattr(operator, name)))
    for name in "astype copy clip round".split():
        setattr(Pointwise, name, elementwise(getattr(np.ndarray, name)))


_add_methods()
