"""A hard instance in words. The counts and sizes are those that shrinking has left."""

import numpy as np

from jaxpack.adversary.recipes import Drawn, SizeSource

_SHAPES = {"normal": "bell-shaped", "skewed": "mostly small", "bimodal": "with two peaks"}
_ORDERS = {"decreasing": "largest first", "increasing": "smallest first"}
_LISTED = 8  # So many different sizes are named one by one.


def in_words(instance: Drawn) -> str:
    recipe, sizes, origins = instance
    present = {at: one for at, one in enumerate(recipe.sources) if (origins == at).any()}
    text = f"{len(sizes):,} items for bins of {recipe.capacity:,}: "
    if recipe.pattern == "drifting":
        ends = (_described(one, np.array([one.low, one.high]), 1) for one in recipe.sources)
        text += f"they drift from {', to '.join(ends)}."
    elif len(present) == 1:
        (only,) = present.values()
        text += f"{_described(only, sizes)}."
    else:
        groups = ((one, sizes[origins == at]) for at, one in present.items())
        parts = [f"{len(own):,} of {_described(one, own)}" for one, own in groups]
        if recipe.pattern == "mixed":
            text += f"a mixture of {', and '.join(parts)}."
        elif recipe.periods > 1:
            text += f"by turns, {', and '.join(parts)}."
        else:
            text += f"first {', then '.join(parts)}."
    if recipe.periods > 1:
        text += f" The pattern runs up to {recipe.periods:,} times."
    if recipe.batch > 1:
        text += f" Equal items come in batches of up to {recipe.batch:,}."
    return text


def _described(source: SizeSource, sizes: np.ndarray, listed: int = _LISTED) -> str:
    *smaller, largest = (f"{size:,}" for size in np.unique(sizes).tolist())
    if not smaller:
        return f"size {largest}"
    details = [_SHAPES.get(source.shape), _ORDERS.get(source.order)]
    if source.distinct and len(smaller) < listed:
        text = f"sizes {', '.join(smaller)} and {largest}"
    else:
        text = f"sizes {smaller[0]} to {largest}"
        details.insert(0, f"{source.distinct} different ones" if source.distinct else None)
    return f"{text} ({', '.join(filter(None, details))})".removesuffix(" ()")
