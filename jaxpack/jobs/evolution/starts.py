"""`gp.start`: given heuristics, as members of a run's first population."""

from dataclasses import replace

from jaxpack.errors import require
from jaxpack.jobs.settings import GP
from jaxpack.programs.catalog import load_heuristic, require_problem
from jaxpack.programs.heuristic import Heuristic, ProblemKind, trimmed


def load_starts(gp: GP, problem: ProblemKind) -> list[Heuristic]:
    """Return the rules of `gp.start` in the run's own form, and refuse one that has none."""
    return [_in_form(load_heuristic(source), gp, problem) for source in gp.start or ()]


def _in_form(given: Heuristic, gp: GP, problem: ProblemKind) -> Heuristic:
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
    rule = replace(trimmed(given), gaps=gaps)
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
    kind = "waste" if rule.gaps == "waste" else "online" if rule.online else "joint"
    return f"Leave it out, or set gp.evolve={kind}."
