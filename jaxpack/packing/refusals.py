"""What any problem refuses: options that do not suit it, and items that its stock cannot hold."""

from collections.abc import Hashable, Sequence

from jaxpack.errors import InputError, shorten
from jaxpack.packing.stock import Stock

SHOWN = 8  # A message lists this many sizes at most.
_LENGTHS = ("lengths",)
PROBLEMS_OF = {
    **dict.fromkeys(["kerf", "trim", "min_offcut"], ("lengths", "rectangles")),
    **dict.fromkeys("num_bins round_to bins_multiple shuffle instance".split(), _LENGTHS),
    "max_items": ("lengths", "vectors"),
    "rotate": ("rectangles", "boxes"),
    **dict.fromkeys(["support", "tolerance", "buffer", "weight", "max_weight"], ("boxes",)),
    "resources": ("vectors",),
}


def in_group(name: Hashable, word: str = "in") -> str:
    return "" if name is None else f" {word} the group {shorten(name)}"


def no_stock_advice(stock: Sequence[Stock], for_group: str) -> str:
    groups = [entry.group for entry in stock if entry.group is not None]
    others = list({repr(group): group for group in groups}.values())
    hint = f" The stock's groups are {shorten(others, 200)}." * bool(others)
    return f"Add stock{for_group}.{hint}"


def too_large_advice(room: str, listed: bool, larger: str) -> str:
    remedy = f"add {larger} stock" if listed else "raise it"
    return f"{room}: {remedy}, or split or remove those items."


def shortage(left_out: str, noun: str, proven: bool, improvable: bool = True) -> InputError:
    """Return the error for limited stock that ran out.

    `proven` says that no plan can exist, and `improvable` that more time would go into a search.
    """
    if proven:
        return InputError(
            f"The stock cannot hold the job. One plan is short by these {noun}: {left_out}. "
            f"Add stock, or remove {noun}."
        )
    remedy = "Set a longer time_limit to search on, or add stock" if improvable else "Add stock"
    return InputError(
        f"No plan was found, though none is ruled out. {remedy}: one plan leaves out {left_out}."
    )
