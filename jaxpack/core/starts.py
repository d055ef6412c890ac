"""The rules of `gp.start`, in the form of the population that they join."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from jaxpack.core.pools import linear_programs
from jaxpack.core.settings import GP
from jaxpack.errors import require
from jaxpack.programs import instructions as ops
from jaxpack.programs.catalog import load_heuristic, require_problem
from jaxpack.programs.heuristic import Heuristic, pooled_own, trimmed, with_own, with_programs
from jaxpack.programs.instructions import Instruction


def load_starts(gp: GP, problem: str) -> list[Heuristic]:
    """Return the rules of `gp.start` in the run's own form, and refuse one that has none."""
    starts = [_in_form(load_heuristic(source), gp, problem) for source in gp.start or ()]
    language = gp.language(problem)
    own = pooled_own(starts, language.own)
    for (name, formula), (following, other) in pairwise(own):
        require(
            name != following,
            f"The own register {name} is both {formula!r} and {other!r} among gp.start and "
            "gp.own_registers. Rename one of them.",
        )
    templates = linear_programs(gp, language._replace(own=own))
    return [_padded(with_own(rule, own), templates) for rule in starts]


def _padded(rule: Heuristic, templates: tuple[np.ndarray, ...]) -> Heuristic:
    """Return the rule at the population's length, with NOPs between its instructions.

    As far as their order allows, terms go to the loci that they have in the weighted sums, so
    that crossover with those exchanges like for like.
    """

    def spread(program: ops.Program, template: np.ndarray) -> ops.Program:
        loci = [tuple(locus) for locus in template[:, :2].tolist()]
        placed: list[Instruction] = []
        for number, instruction in enumerate(program):
            free = loci[len(placed) : len(loci) - (len(program) - number - 1)]
            skipped = free.index(instruction[:2]) if instruction[:2] in free else 0
            placed += [*[Instruction(ops.NOP)] * skipped, instruction]
        return (*placed, *[Instruction(ops.NOP)] * (len(loci) - len(placed)))

    programs = rule.item_program, rule.gap_program
    return with_programs(rule, *map(spread, programs, templates))


def _in_form(given: Heuristic, gp: GP, problem: str) -> Heuristic:
    require_problem(given, problem)
    items, gaps = gp.choices(problem)
    # With no instructions, a gap or waste program takes the tightest gap.
    require(
        given.items == items and given.gaps in (gaps, "tightest"),
        f"gp.start holds {given.name}, which is not of the kind that gp.evolve={gp.evolve} "
        f"evolves. {_remedy(given)}",
    )
    require(
        gp.evolve != "waste-endless" or not given.needs_count,
        f"gp.start holds {given.name}, which is told the number of items. Leave it out, or set "
        "gp.evolve=waste.",
    )
    require(
        gp.gap_classes or not given.gap_classes,
        f"gp.start holds {given.name}, which has classes of gap. Set "
        f"gp.gap_classes={given.gap_classes}.",
    )
    rule = replace(trimmed(given), gaps=gaps, gap_classes=gp.gap_classes)
    programs = rule.item_program, rule.gap_program
    for name, program, length in zip(("length", "gap_length"), programs, gp.lengths, strict=True):
        require(
            len(program) <= length,
            f"gp.start holds {given.name}, which has {len(program)} instructions in one "
            f"program. Raise gp.{name} to that.",
        )
    return rule


def _remedy(rule: Heuristic) -> str:
    if rule.items in ("largest", "random") or rule.gaps == "first":
        return "No program expresses it, so leave it out."
    evolve = "waste" if rule.gaps == "waste" else "online" if rule.online else "joint"
    return f"Leave it out, or set gp.evolve={evolve}."
