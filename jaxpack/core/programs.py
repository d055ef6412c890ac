"""Heuristics as a pytree of arrays, and back."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, get_args

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float, Int

from jaxpack.engine.tables import Mode, classes_of
from jaxpack.errors import InputError, require, shorten
from jaxpack.forks import require_jax
from jaxpack.programs import interpreter
from jaxpack.programs.catalog import HeuristicLike, listed, load_heuristic
from jaxpack.programs.heuristic import (
    GapChoice,
    Heuristic,
    ItemChoice,
    pooled_own,
    with_own,
    without_unused,
)
from jaxpack.programs.instructions import MAX_CONSTANT, OPERATIONS, Instruction, Program, takes_term
from jaxpack.programs.interpreter import Code
from jaxpack.programs.language import Language

ITEM_CHOICES: tuple[ItemChoice, ...] = get_args(ItemChoice)
GAP_CHOICES: tuple[GapChoice, ...] = get_args(GapChoice)


class Kind(NamedTuple):
    """What all the rules of one `Programs` share. Functions are compiled for it."""

    language: Language
    online: bool


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Programs:
    """Rules of one kind, as a pytree. Every array in it has a leading axis of rules."""

    item: Code
    gap: Code  # The gap programs, or the waste programs.
    items: Int[Array, " rules"]  # These two index `ITEM_CHOICES` and `GAP_CHOICES`.
    gaps: Int[Array, " rules"]
    kind: Kind = field(metadata={"static": True})
    gap_classes: Int[Array, " rules"] | None = None  # It is 0 for a rule that has none.

    def __len__(self) -> int:
        return len(self.items)


def encode(heuristics: HeuristicLike | Iterable[HeuristicLike]) -> Programs:
    """Turn heuristics into arrays.

    Args:
        heuristics: Built-in names, saved files or `Heuristic`s. They are all offline rules, all
            online rules with gap programs, or all waste rules. Best fit goes with the last two.

    Returns:
        The programs, with a leading axis of rules.

    Examples:
        >>> len(jaxpack.core.encode(["bfd", "smin", "general"]))
        3
    """
    rules = [load_heuristic(heuristic) for heuristic in listed(heuristics)]
    require(rules, "No heuristic is given. Name one, such as smin.")
    leader = next((rule for rule in rules if rule.gaps == "waste"), rules[0])
    for rule in rules:
        require(
            rule.gaps != "first",
            f"{rule.name} depends on the order of the bins, which no program sees. Count its "
            "bins with jaxpack.count_bins or score_heuristics.",
        )
        require(
            (rule.problem, rule.online) == (leader.problem, leader.online)
            and (leader.gaps != "waste" or rule.gaps != "program"),
            f"{leader.name} is {_in_words(leader)}, and {rule.name} is {_in_words(rule)}. Encode "
            "each kind on its own.",
        )
    language = Language(leader.problem, leader.gaps == "waste", pooled_own(rules))
    require_jax()
    return jax.device_put(as_programs(rules, Kind(language, leader.online)))


def _in_words(rule: Heuristic) -> str:
    if rule.problem != "lengths":
        return f"a rule for {rule.problem}"
    online = "a waste rule" if rule.gaps == "waste" else "an online rule with no waste program"
    return online if rule.online else "an offline rule"


def as_programs(rules: Sequence[Heuristic], kind: Kind) -> Programs:
    """Return rules that are known to be of this kind, in NumPy's arrays."""

    def code(programs: list[Program]) -> Code:
        return interpreter.encode(programs, len(rules), max(map(len, programs)))

    rules = [with_own(rule, kind.language.own) for rule in rules]
    items: Any = np.array([ITEM_CHOICES.index(rule.items) for rule in rules], np.int32)
    gaps: Any = np.array([GAP_CHOICES.index(rule.gaps) for rule in rules], np.int32)
    item, gap = code([r.item_program for r in rules]), code([r.gap_program for r in rules])
    return Programs(item, gap, items, gaps, kind, classes_of(rules))


def decode(programs: Programs) -> list[Heuristic]:
    """Turn arrays into heuristics, which print, save and pack.

    Args:
        programs: The programs. Further leading axes, as from a `vmap` over seeds, are flattened.

    Returns:
        A `Heuristic` for each rule.

    Examples:
        >>> print(jaxpack.core.decode(jaxpack.core.encode("gp13"))[0])
        f(s) = s/S + s_max/S + s_min/S
    """
    check_programs(programs)
    require(
        not any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(programs)),
        "decode runs on the host. Return the programs from your jitted function, and decode then.",
    )
    rules = as_rules(programs)
    for number, rule in enumerate(rules):
        for _, _, constant in rule.item_program + rule.gap_program:
            if not abs(constant) <= np.float32(MAX_CONSTANT):
                raise InputError(
                    f"Rule {number} has the constant {constant:g}, which could not be saved. Keep "
                    "constants finite and within 1e30."
                )
    return rules


def as_rules(programs: Programs) -> list[Heuristic]:
    def decoded(code: Code) -> list[Program]:
        rows = zip(*(column.tolist() for column in code), strict=True)
        return [
            tuple(map(Instruction, one[:length], two, three)) for one, two, three, length in rows
        ]

    programs = flattened(jax.device_get(programs), programs.items.ndim)
    problem, _, own = programs.kind.language
    items = [ITEM_CHOICES[number] for number in programs.items.tolist()]
    gaps = [GAP_CHOICES[number] for number in programs.gaps.tolist()]
    classes = [0] * len(items) if programs.gap_classes is None else programs.gap_classes.tolist()
    rows = zip(items, gaps, decoded(programs.item), decoded(programs.gap), strict=True)
    return [
        without_unused(Heuristic(*row, problem=problem, own=own, gap_classes=number or None))
        for row, number in zip(rows, classes, strict=True)
    ]


def constants(programs: Programs) -> Float[Array, "rules n"]:
    """Return the constants of each rule as a vector, for any optimiser.

    Args:
        programs: The programs.

    Returns:
        A float32 array, [rules, n]. There is a cell for each instruction, the item program's first.
            It is 0 for an instruction that has no constant.

    Examples:
        >>> rule = jaxpack.Heuristic.from_instructions(["A=A+2*R1", "A=exp(A)"], gap=["A=A-rest"])
        >>> jaxpack.core.constants(jaxpack.core.encode(rule)).tolist()
        [[2.0, 0.0, -1.0]]
    """
    check_programs(programs)
    codes = programs.item, programs.gap
    return jnp.concatenate([jnp.where(_has_constant(c), c.constants, 0) for c in codes], axis=-1)


def with_constants(programs: Programs, constants: Float[Array, "rules n"]) -> Programs:
    """Return programs of the same form with other constants.

    Args:
        programs: The programs. A single rule is repeated for each row of `constants`.
        constants: An array as `constants` gives it. One row serves for every rule.

    Returns:
        The programs. The cells of instructions that have no constant are passed over.

    Examples:
        >>> three = jaxpack.core.with_constants(jaxpack.core.encode("smin"), [[1], [2], [3]])
        >>> print(jaxpack.core.decode(three)[2])
        f(s) = 3*s
    """
    check_programs(programs)
    constants, rules = jnp.asarray(constants, jnp.float32), programs.items.shape
    first, second = programs.item.constants.shape[-1], programs.gap.constants.shape[-1]
    pairs = zip(rules[::-1], constants.shape[-2::-1], strict=False)
    require(
        constants.shape[-1:] == (first + second,) and all(1 in p or p[0] == p[1] for p in pairs),
        f"constants has the shape {list(constants.shape)}, and the programs have "
        f"{[*rules, first + second]}. Give that shape, or any number of rows for a single rule.",
    )
    rows = jnp.broadcast_shapes(rules, constants.shape[:-1])
    programs = jax.tree.map(lambda x: jnp.broadcast_to(x, rows + x.shape[len(rules) :]), programs)

    def filled(code: Code, values: Array) -> Code:
        return code._replace(constants=jnp.where(_has_constant(code), values, code.constants))

    item = filled(programs.item, constants[..., :first])
    gap = filled(programs.gap, constants[..., first:])
    return replace(programs, item=item, gap=gap)


def _has_constant(code: Code) -> Array:
    takers = [code.operations == number for number in range(len(OPERATIONS)) if takes_term(number)]
    return jnp.stack(takers).any(axis=0)


def mode_of(programs: Programs) -> Mode:
    if programs.kind.online:
        return Mode.WASTE if programs.kind.language.is_waste else Mode.ONLINE
    return Mode.JOINT if programs.gap.operations.shape[-1] else Mode.TIGHTEST


def check_programs(programs: Any) -> None:
    if not isinstance(programs, Programs):
        raise InputError(f"programs is {shorten(programs)}. Make it with core.encode.")


def flattened(tree: Any, axes: int) -> Any:
    """Return the tree with so many leading axes of each array made into one."""
    return jax.tree.map(lambda x: x.reshape(math.prod(x.shape[:axes]), *x.shape[axes:]), tree)
