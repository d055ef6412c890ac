"""Bins for rules of any kind. This is the one place that knows what runs each."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from jaxpack.compute import Compute
from jaxpack.engine.counting import count
from jaxpack.engine.functions import count_functions, reads_count
from jaxpack.engine.multi import counting as multi
from jaxpack.instances.batch import Batch
from jaxpack.jobs.data.batches import AnyBatch
from jaxpack.jobs.priority import count_priority
from jaxpack.programs.catalog import Rule
from jaxpack.programs.heuristic import Heuristic


def count_note(rules: Sequence[Rule]) -> str:
    """Return a sentence for a table's readers, if any of its rules is told the number of items."""

    def is_told(rule: Rule) -> bool:
        if isinstance(rule, Heuristic):
            return rule.needs_count
        with rule.source.blamed(rule.waste):
            return rule.waste is not None and reads_count(rule.waste)

    names = ", ".join(rule.name for rule in rules if is_told(rule))
    return names and f"Told the number of items, as most online rules are not: {names}."


def count_rules(
    rules: Sequence[Rule], batch: AnyBatch, capacities: Sequence[Any], compute: Compute, seed: int
) -> np.ndarray:
    """Bins [rules, instances]. `capacities` are in the data's own unit."""
    if not isinstance(batch, Batch):
        # Python files are rules for lengths, and were refused before any work.
        own = [rule for rule in rules if isinstance(rule, Heuristic)]
        return multi.count(own, batch.tight(), compute).bins
    bins = np.zeros((len(rules), len(batch)), np.int64)
    programs: dict[int, Heuristic] = {}
    for row, rule in enumerate(rules):
        if isinstance(rule, Heuristic):
            programs[row] = rule
        elif rule.priority is not None:
            bins[row] = count_priority(rule.source, batch, capacities, compute, seed)
        else:
            functions = rule.item, rule.gap, rule.waste
            with rule.source.blamed(*functions):
                bins[row] = count_functions(*functions, rule.online, batch, compute, seed)
    bins[list(programs)] = count(list(programs.values()), batch, compute, seed)
    return bins
