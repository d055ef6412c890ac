"""Loops that may run inside a user's `shard_map`."""

from typing import Any, TypeVar

import jax

Tree = TypeVar("Tree")


def varying_as(tree: Tree, *others: Any) -> Tree:
    """Mark arrays as differing between the devices on which any of `others` do.

    `shard_map` refuses a loop whose carry starts the same on all devices, and then comes to differ.
    """

    def axes_of(leaf: Any) -> frozenset[Any]:
        return jax.typeof(leaf).mat.varying

    axes = frozenset().union(*map(axes_of, jax.tree.leaves(others)))
    if not axes:
        return tree
    return jax.tree.map(lambda x: jax.lax.pcast(x, tuple(axes - axes_of(x)), to="varying"), tree)
