"""Many floats at once as exact integers. Each means the shortest decimal that prints it."""

import math
from decimal import Decimal

import numpy as np

_CHUNK = 1 << 16  # The text of this many floats stays in the cache.
_LEAST, _MOST = 1e-40, 1e16  # Python prints larger floats with an exponent.
_PLAIN = 1e-4  # It prints smaller ones so too.


def are_ordinary(values: np.ndarray) -> bool:
    """Return whether `in_one_unit` takes these rising floats. It takes no NaN or negative one."""
    positive = values[values != 0]
    return bool(len(positive) and positive[0] >= _LEAST and positive[-1] < _MOST)


def in_one_unit(values: np.ndarray, unit: int) -> tuple[np.ndarray, int]:
    """Return the floats in the least multiple of `unit` that makes them whole, and that unit."""
    chunks = (_decimals(values[at : at + _CHUNK]) for at in range(0, len(values), _CHUNK))
    digits, places = map(np.concatenate, zip(*chunks, strict=True))
    distinct = np.flatnonzero(np.bincount(places)).tolist()
    for place in distinct:
        common = int(np.gcd.reduce(digits[places == place]))
        unit = math.lcm(unit, 10**place // math.gcd(common, 10**place))
    factors, divisors = np.zeros(distinct[-1] + 1, object), np.ones(distinct[-1] + 1, np.int64)
    for place in distinct:
        shared = math.gcd(unit, 10**place)
        factors[place], divisors[place] = unit // shared, min(10**place // shared, 2**62)
    return (digits // divisors[places]).astype(object) * factors[places], unit


def _decimals(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each float's digits as one number, and how many of them follow its point."""
    tiny = values < _PLAIN
    text = " ".join(map(repr, np.where(tiny, 0.0, values).tolist())).encode() + b" "
    characters = np.frombuffer(text, np.uint8)
    places = np.flatnonzero(characters == ord(" ")) - np.flatnonzero(characters == ord(".")) - 1
    digits = np.fromstring(text.replace(b".", b""), np.int64, sep=" ")
    for at in np.flatnonzero(tiny).tolist():
        _, own, exponent = Decimal(repr(float(values[at]))).as_tuple()
        digits[at], places[at] = int("".join(map(str, own))), -int(exponent)
    return digits, places
