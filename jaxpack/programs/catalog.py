"""Built-in heuristics, and finding a heuristic by name or path."""

import functools
import logging
import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from jaxpack.errors import InputError, require, shorten, unknown
from jaxpack.files import PathLike
from jaxpack.programs import multi_rules
from jaxpack.programs.chance import seeded
from jaxpack.programs.export import place_function
from jaxpack.programs.heuristic import Heuristic, read_heuristic, registers_of
from jaxpack.programs.language import ONLINE_BOXES, REGISTERS
from jaxpack.programs.rule_file import PythonRule, is_rule_file, read_python_rules
from jaxpack.programs.surface_registers import looks_ahead
from jaxpack.surface.step import PlaceRule
from jaxpack.surface.tables import NumpyTables

HeuristicLike = Heuristic | PathLike
Rule = Heuristic | PythonRule  # Both can be scored, have a name, and are described by `str`.
RuleLike = Rule | PathLike

ONLINE_BASELINES = "best-fit", "sum-of-squares"  # An online rule has these to beat.
SHIPPED = Path(__file__).with_name("shipped")


def _item_rule(instructions: str) -> Heuristic:
    return Heuristic.from_instructions(instructions.split())


_WRITTEN = {
    "bfd": Heuristic("largest", "tightest"),
    "last": Heuristic("largest", "tightest"),
    "ffd": Heuristic("largest", "first"),
    "rand": Heuristic("random", "tightest"),
    "min": _item_rule("A=A+1"),
    "smin": _item_rule("A=A+s"),
    "gp2": _item_rule("A=A+2 A=A+1 A=A+1/2 A=A*R1 A=A*R3 A=A^2"),
    "gp13": _item_rule("A=A+R1 A=A+R2 A=A+R3"),
    "gp-s1": _item_rule("A=A+R4 A=A+2 A=A*R1 A=A+R3"),
    "gp-s2": _item_rule("A=A+1 A=A+R4 A=A+R5 A=sqrt(A) A=A+R1 A=A*R2"),
    "first-fit": Heuristic("arrival", "first"),
    "best-fit": Heuristic("arrival", "tightest"),
    # The fall in the sum of the squared counts of gaps, plus 2.
    "sum-of-squares": Heuristic.from_instructions(
        gap=["A=A+2*n_gap", "A=A-2*n_rest", "A=A+full", "A=A+new"], online=True
    ),
}
_PORTFOLIO = "general", "variant-1", "variant-2", "variant-3", "variant-4"
_FORECASTS = "forecast", "forecast-2", "forecast-endless"
_ONLINE = *_FORECASTS, "online-general", "online-or", "online-weibull"
NAMES = (*_WRITTEN, *_PORTFOLIO, "general-2", "general-3", *_ONLINE)  # These are for lengths.
_TO_STACK = {
    "lengths": " Or set data=pallets, or give a table of boxes with data.capacity=1200x800x1500.",
    "boxes": " Or set data=pallets, or have a file's boxes arrive with data.order=shuffled.",
}
_LEADING = "size", "biggest", "contact"
_LINEAR = {f"linear-{problem}": problem for problem in multi_rules.BASELINES}


def general(problem: str) -> str:
    """Return the name of the shipped all-rounder."""
    return {"lengths": "general", ONLINE_BOXES: "surface"}.get(problem, f"general-{problem}")


MULTI_NAMES = (*multi_rules.WRITTEN, *_LINEAR, *map(general, _LINEAR.values()), "surface-short")


def is_built_in(source: object) -> bool:
    return isinstance(source, str) and source.lower() in NAMES + MULTI_NAMES


def _built_in(name: str) -> Heuristic:
    if name in multi_rules.WRITTEN:
        problem, item, gap = multi_rules.WRITTEN[name]
        return Heuristic.from_instructions(item, gap=gap, problem=problem)
    if name in _LINEAR:
        # A start for tuning: the largest item or the most contact, and 0 for every other register.
        item, gap = (
            [f"A=A+{int(row.name in _LEADING)}*{row.name}" for row in registers]
            for registers in REGISTERS[_LINEAR[name]]
        )
        return Heuristic.from_instructions(item, gap=gap, problem=_LINEAR[name])
    return _WRITTEN.get(name) or read_heuristic(SHIPPED / f"{name}.json")


def baselines(problem: str) -> tuple[str, ...]:
    """Return the hand-designed rules to beat. The first is the field's usual one."""
    return next((v for k, v in multi_rules.BASELINES.items() if k == problem), ("bfd", "smin"))


def online_baselines(problem: str) -> tuple[str, ...]:
    return ONLINE_BASELINES if problem == "lengths" else baselines(problem)


def usual_opponent(online: bool) -> Heuristic:
    """Return the rule that hard instances are measured against, unless another is named."""
    return load_heuristic("best-fit" if online else "bfd")


def problem_of(rule: Rule) -> str:
    return rule.problem if isinstance(rule, Heuristic) else "lengths"


def require_problem(rule: Rule, problem: str, in_data: bool = False) -> None:
    """Refuse a rule whose registers would mean something else on these items."""
    hint = _TO_STACK.get(problem, "") * (in_data and problem_of(rule) == ONLINE_BOXES)
    require(
        problem_of(rule) == problem,
        f"The heuristic {rule.name} is a rule for {problem_of(rule)}, but the items are "
        f"{problem}. Choose a rule for {problem}, such as {general(problem)}.{hint}",
    )


def load_heuristic(source: HeuristicLike) -> Heuristic:
    """Find a heuristic by its name or its path.

    Args:
        source: A built-in name in any letter case, a saved file, or a run folder that holds one.

    Returns:
        The heuristic, which prints as its formula.

    Examples:
        >>> print(jaxpack.load_heuristic("gp13"))
        f(s) = s/S + s_max/S + s_min/S
    """
    if isinstance(source, Heuristic):
        return source
    require(
        isinstance(source, str | os.PathLike),
        f"{shorten(source)} is not a heuristic. Give a Heuristic, a built-in name or a path.",
    )
    require(
        not is_rule_file(source),
        f"{source} is a Python file, and this takes a rule that is a program. Give a built-in name "
        "or a best.json here.",
    )
    name = str(source).lower()
    if is_built_in(source):
        return replace(_built_in(name), name=name)
    path = Path(os.path.expanduser(source))
    if os.path.isdir(path) and name:
        path = path / "best.json"
    if os.path.isfile(path):
        return read_heuristic(path)
    if path.suffix or len(path.parts) > 1:
        raise InputError(f"There is no heuristic file {path}. Check the path.")
    raise unknown("heuristic", source, [*NAMES, *MULTI_NAMES, "or the path of a best.json"])


def _written_rules(source: PathLike) -> Sequence[Rule] | None:
    return read_python_rules(source) if isinstance(source, str | os.PathLike) else None


def _load_rules(source: RuleLike) -> Sequence[Rule]:
    if isinstance(source, Rule):
        return [source]
    if written := _written_rules(source):
        return written
    rule = load_heuristic(source)
    return [rule if is_built_in(str(source)) else replace(rule, name=str(source))]


def one_rule(source: RuleLike) -> Rule:
    """Return the one rule that a name or a file stands for. None of its code is run yet."""
    if isinstance(source, Rule):
        return source
    first, *others = _written_rules(source) or [load_heuristic(source)]
    require(not others, f"{source} holds {1 + len(others)} rules. Name one, as in {first.name}.")
    return first


def load_rule(source: RuleLike, seed: int) -> Rule:
    """Return one rule that is to run in this process. A Python file is run at once."""
    rule = one_rule(source)
    if isinstance(rule, PythonRule):
        with seeded(seed):
            _ = rule.functions
        if note := rule.notes():
            logging.getLogger("jaxpack").warning(note)
    return rule


def load_heuristics(sources: RuleLike | Iterable[RuleLike]) -> list[Rule]:
    """Return one or many rules, with names that differ. A file goes by its path, as it was given.

    A Python file or a population may stand for several rules. None of their code is run yet.
    """
    rules: dict[str, Rule] = {}
    for rule in (rule for source in listed(sources) for rule in _load_rules(source)):
        stem = name = rule.name
        number = 1
        while name in rules:
            number += 1
            name = f"{stem} ({number})"
        rules[name] = replace(rule, name=name)
    require(rules, "No heuristic is given. Name one, such as smin.")
    return list(rules.values())


def listed(sources: RuleLike | Iterable[RuleLike]) -> list[Any]:
    several = isinstance(sources, Iterable) and not isinstance(sources, str)
    return list(sources) if several and isinstance(sources, Iterable) else [sources]


@functools.lru_cache(maxsize=256)
def exported(rule: Heuristic) -> SimpleNamespace:
    """Return what the rule's exported Python defines, for packing without JAX."""
    names: dict[str, Any] = {}
    exec(rule.to_python(), names)
    return SimpleNamespace(**names)


@functools.lru_cache(maxsize=256)
def place_rule(rule: Heuristic) -> PlaceRule:
    """Return a rule for online boxes as NumPy runs it. That is the function that it exports."""
    names: dict[str, Any] = {}
    program = rule.gap_program, registers_of(rule)[1]
    exec(place_function(*program), names)
    return PlaceRule(partial(names["place_score"], m=NumpyTables.m), looks_ahead(*program))


@functools.cache
def portfolio() -> list[Heuristic]:
    """Return the evolved rules that `pack_items` tries beside BFD, the best all-rounder first."""
    return [load_heuristic(name) for name in _PORTFOLIO]
