"""The batch evaluator in its plainest form. Read this file first.

Two `vmap`s run every program on every case, a `while_loop` packs one case, and a `switch` carries
out one instruction. The steps are the paper's, from `engine/onedim/algorithm.py`. `evaluation.py`
gives the same results many times sooner, and is tested against this file.
"""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxpack.core.instances import Cases
from jaxpack.core.programs import ITEM_CHOICES, Programs
from jaxpack.engine import ranking
from jaxpack.engine.onedim import algorithm, waste
from jaxpack.engine.tables import Outcome
from jaxpack.programs.instructions import OPERATIONS, Registers
from jaxpack.programs.interpreter import Code, register_values
from jaxpack.programs.registers import GapView, SizeView, View
from jaxpack.programs.traced import reads_count
from jaxpack.programs.waste_registers import WasteView


@jax.jit
def evaluate(programs: Programs, cases: Cases) -> Outcome:
    """Pack every case by every rule."""
    on_every_case = jax.vmap(pack, in_axes=(None, 0))
    return jax.vmap(on_every_case, in_axes=(0, None))(programs, cases)


def run(code: Code, registers: Registers, view: View) -> Array:
    """Run a program on all the sizes or gaps of a view at once, and return the final A."""
    values = register_values(registers, view)
    branches = [lambda a, b, x, row=row: row.apply(a, b, x, jnp) for row in OPERATIONS]

    def execute(ab: tuple[Array, Array], instruction: Any) -> tuple[Any, None]:
        (a, b), (operation, operand, constant) = ab, instruction
        term = constant * jnp.stack([jnp.ones_like(a), b, *values])[operand]
        return lax.switch(operation, branches, a, b, term), None

    zero = jnp.zeros_like(values[0])
    (a, _), _ = lax.scan(execute, (zero, zero), (code.operations, code.operands, code.constants))
    return a


def pack(rule: Programs, case: Cases) -> Outcome:
    """Pack one case by one rule."""
    item_registers, gap_registers = rule.kind.language.registers
    capacity, histogram = case.capacity, case.counts.at[0].set(0)  # Items of size 0 take no room.
    total, classes = histogram.sum(dtype=jnp.int32), rule.gap_classes

    def gap_rule(view: GapView | WasteView) -> Array:
        return run(rule.gap, gap_registers, view)  # With no instructions, the tightest gap wins.

    def offline_step(state: algorithm.State, placed: Array) -> algorithm.State:
        def item_rule(view: SizeView) -> Array:
            f = ranking.item_weight(run(rule.item, item_registers, view))
            rank = ranking.item_rank(f, view.items - view.gaps)
            largest, random = (rule.items == ITEM_CHOICES.index(c) for c in ("largest", "random"))
            return ranking.ranked_by(largest, random, case.salt, placed, view.size, rank)

        return algorithm.offline_step(state, capacity, item_rule, gap_rule)

    def online_step(state: algorithm.State, placed: Array) -> algorithm.State:
        return algorithm.online_step(state, case.arrivals[placed], capacity, gap_rule)

    def waste_step(state: waste.WasteState, placed: Array) -> waste.WasteState:
        item, to_come = case.arrivals[placed], total - placed - 1
        told = reads_count(rule.gap, gap_registers)
        return waste.step(state, item, capacity, to_come, lambda v: (gap_rule(v), told), classes)

    def until(done: Callable[[Any, Array], Array], step: Callable[..., Any], start: Any) -> Any:
        def advance(now: tuple[Any, Array]) -> tuple[Any, Array]:
            return step(*now), now[1] + 1

        return lax.while_loop(lambda now: ~done(*now), advance, (start, jnp.int32(0)))[0]

    nothing = jnp.zeros_like(histogram)
    if not rule.kind.online:
        end = until(lambda s, _: ~algorithm.clashes(s), offline_step, algorithm.start(histogram))
        spare = end.g - end.o  # The items that are left fill the other gaps exactly.
    elif rule.kind.language.is_waste:
        end = until(
            lambda _, placed: placed == total,
            waste_step,
            waste.start(nothing, classes, gap_registers),
        )
        spare = end.counts[waste.EQUAL]
    else:
        end = until(lambda _, placed: placed == total, online_step, algorithm.start(nothing))
        spare = end.g
    bins = jnp.maximum(end.bins, case.num_items > 0)
    return Outcome(bins, algorithm.squared_fill(spare, end.bins, capacity))
