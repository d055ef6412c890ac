"""How much of a box's base must be supported, as a user gives it and as an exact value."""

import contextlib
from fractions import Fraction
from typing import Any, Literal

import numpy as np

from jaxpack.errors import InputError, shorten
from jaxpack.instances.exact import exact_setting

Support = Fraction | Literal["corners"]

# Hydra takes these for flags, and so does the setting.
_WORDS = dict.fromkeys(["true", "yes", "y", "on"], 1) | dict.fromkeys(
    ["false", "no", "n", "off"], 0
)


def exact_support(name: str, value: Any) -> Support:
    """Return a share from 0 to 1, or "corners". True is 1, and text may be a percentage."""
    share = None
    with contextlib.suppress(ValueError, ZeroDivisionError):
        if isinstance(value, bool | np.bool_):
            share = Fraction(int(value))
        elif not isinstance(value, str):
            share = Fraction(exact_setting(name, value))
        elif (text := value.strip().lower()) == "corners":
            return "corners"
        elif "e" not in text or text in _WORDS:  # An exponent could take long to write out.
            share = Fraction(_WORDS.get(text, text.removesuffix("%"))) / 100 ** text.endswith("%")
    if share is None or not 0 <= share <= 1:
        raise InputError(
            f"{name} is {shorten(value)}. Set it to true, to false, to the share of a box's base "
            'from 0 to 1, such as 0.7, or to "corners".'
        )
    return share
