"""The work of the `vmap` schedule, in counts that need no accelerator."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from benchmarks.tools import as_rules, paper_histograms, random_programs, table
from jaxpack.engine import lanes, packer, tables
from jaxpack.engine.moves import record
from jaxpack.engine.state import Mode
from jaxpack.instances.batch import from_histograms
from jaxpack.programs import instructions
from jaxpack.programs.heuristic import canonical
from jaxpack.programs.registers import ITEM_REGISTERS

LANES, MODE = 512, Mode.TIGHTEST


def dense_step(program: Array, o: Array, g: Array) -> tuple[Array, Array]:
    """The baseline: every size is scored at every step, through a switch over Table I's 24 rows."""
    sizes = jnp.arange(151)
    s_min, s_max = jnp.where(o > 0, sizes, 150).min(), jnp.where(o > 0, sizes, 0).max()
    registers = [sizes / 150, s_max / 150, s_min / 150, o, g, g - o]

    def branch(text: str, a: Array, b: Array) -> tuple[Array, Array]:
        operation, operand, constant = instructions.parse(text, ITEM_REGISTERS)
        term = jnp.zeros(151) + constant * [1, b, *registers][operand]
        return instructions.OPERATIONS[operation].apply(a, b, term, jnp)

    branches = [partial(branch, text) for text in instructions.TABLE_I]
    a, _ = lax.fori_loop(
        0, 10, lambda i, ab: lax.switch(program[i], branches, *ab), (jnp.zeros(151),) * 2
    )
    item = jnp.argmax(jnp.where(o > g, (jnp.abs(a) + 1e-4) * (o - g), 0))
    gap = jnp.where((g > o) & (sizes >= item), sizes, 150).min()
    return o - (sizes == item), g - (sizes == gap) + (sizes == gap - item)


def cost(function: Callable[..., Any], *arguments: Any) -> np.ndarray:
    """Operations and bytes for each lane, before any back end's own rewriting."""
    analysis = jax.jit(function).lower(*arguments).cost_analysis()
    return np.array([analysis["flops"], analysis["bytes accessed"]]) / LANES


def section() -> dict[str, object]:
    programs, batch = random_programs(0), from_histograms(paper_histograms(0), 150)
    rules = [canonical(rule) for rule in as_rules(programs)]
    rule_table = tables.rule_table(rules, 100)
    case_table = tables.case_table(MODE, batch, 48, 256, 1, 0)
    moves = np.array(
        [[len(record(rule, batch[case : case + 1]).rows) for case in range(48)] for rule in rules]
    )
    longest_first = np.argsort(-batch.items, kind="stable")
    pairs = np.array([(rule, case) for case in longest_first for rule in range(100)], np.int32)
    done = jax.jit(partial(lanes.run, MODE, LANES))(rule_table, case_table, pairs, len(pairs))
    plain_steps = sum(
        moves.ravel()[first : first + LANES].max() for first in range(0, moves.size, LANES)
    )

    rule, case = jax.tree.map(lambda x: x[np.zeros(LANES, int)], (rule_table, case_table))
    histograms = np.zeros((LANES, 151), np.int32)
    with jax.default_device(jax.devices("cpu")[0]):
        state = jax.vmap(partial(packer.start, MODE))(case)
        dense = cost(jax.vmap(dense_step), programs[np.zeros(LANES, int)], histograms, histograms)
        step = cost(partial(lanes.step_all, MODE), rule, case, state)
        refresh = cost(jax.vmap(partial(packer.refresh, MODE)), rule, case, state)

    def row(name: str, work: np.ndarray, steps: int) -> list[str]:
        busy = moves.sum() / (LANES * steps)
        return [name, *(f"{number:,.0f}" for number in (*work, steps)), f"{busy:.0%}"]

    rows = (
        row("Dense steps, in fixed batches", dense, int(plain_steps)),
        row("jaxpack", step, int(done.steps)),
    )
    return {
        "lanes": LANES,
        "lane_work": table(["", "Operations", "Bytes", "Steps", "Lanes at work"], rows),
        "refreshes": f"{int(done.rounds):,}",
        "refresh_operations": f"{refresh[0]:,.0f}",
        "refresh_bytes": f"{refresh[1]:,.0f}",
    }
