"""How much of a box's base must be supported, as a user gives it and as an exact value."""

import contextlib
from fractions import Fraction
from typing import Any, Literal

import numpy as np

from jaxpack.errors import InputError, require, shorten
from jaxpack.instances.exact import exact_setting

Support = Fraction | Literal["corners"]

_FLAGS = {"true": True, "yes": True, "y": True, "on": True}
_FLAGS |= {"false": False, "no": False, "n": False, "off": False}


def as_typed(value: Any) -> Any:
    """Return a command's setting, with the words that Hydra takes for flags made into flags."""
    return _FLAGS.get(value.lower(), value) if isinstance(value, str) else value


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
        elif "e" not in text:  # An exponent could take long to write out.
            share = Fraction(text.removesuffix("%")) / 100 ** text.endswith("%")
    if share is None or not 0 <= share <= 1:
        raise InputError(
            f"{name} is {shorten(value)}. Set it to true, to false, to the share of a box's base "
            'from 0 to 1, such as 0.7, or to "corners".'
        )
    return share


def exact_needs(support: Any, tolerance: Any) -> tuple[Support, Fraction | int]:
    """Return the arguments `support` and `tolerance`, and refuse a tolerance that could not act."""
    share, slack = exact_support("support", support), exact_setting("tolerance", tolerance)
    require(
        share or not slack,
        "tolerance says which tops support a box, and support is off. Leave out one of them.",
    )
    return share, slack
