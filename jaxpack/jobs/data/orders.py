"""`data.order`: the order in which an online rule meets an instance's items."""

from dataclasses import replace

import numpy as np

from jaxpack.instances.batch import Batch
from jaxpack.jobs.data.batches import AnyBatch

ORDERS = ("given", "shuffled", "decreasing", "increasing")


def in_order(batch: AnyBatch, orders: list[str], seed: int) -> AnyBatch:
    """Return the batch with one of `orders` for each instance, drawn from its items and the seed.

    Instances that are generated, or listed by quantities, have no given order, and are shuffled.
    """
    if not isinstance(batch, Batch) or set(orders) <= {"given"}:
        return batch
    unordered = replace(batch, orders=None)
    if set(orders) == {"shuffled"}:
        return unordered
    chosen = []
    for row, salt in enumerate(batch.salts(seed).tolist()):
        order = orders[salt % len(orders)]
        (items,) = (batch if order == "given" else unordered)[row : row + 1].arrivals(seed)
        if order in ("decreasing", "increasing"):
            items = np.sort(items)[:: -1 if order == "decreasing" else 1]
        chosen.append(items)
    return replace(batch, orders=chosen)
