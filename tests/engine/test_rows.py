"""Every row of the tables of operations and registers, through everything that works from them.

A new row is tested here with no further work.
"""

import itertools
import re
from types import SimpleNamespace

import numpy as np
import pytest

import jaxpack
from jaxpack import Heuristic, core, load_heuristic
from jaxpack.programs import instructions as ops
from jaxpack.programs.catalog import exported
from jaxpack.programs.heuristic import canonical
from jaxpack.programs.language import FIELDS, REGISTERS
from jaxpack.programs.registers import GAP_REGISTERS, ITEM_REGISTERS
from jaxpack.programs.waste_registers import WASTE_REGISTERS

TABLES = {"item": ITEM_REGISTERS, "gap": GAP_REGISTERS, "waste": WASTE_REGISTERS}
# The first instructions of each rule, which leave few ties for rounding to settle.
LEADS = {"item": "A=A+1.37*R1", "gap": "A=A-1.37*rest", "waste": "A=A-1.37*log_gap_size"}
RNG = np.random.default_rng(0)
INSTANCES = [(RNG.integers(low, 44, 45).tolist(), 61) for low in (2, 2, 7, 11, 11, 17)]


def rule_of(program, texts, online=False, **more):
    if program == "item":
        return Heuristic.from_instructions(texts, **more)
    lead = [] if online or program == "waste" else ["A=A+R1"]
    return Heuristic.from_instructions(lead, online=not lead, **{program: texts}, **more)


def operation_rules():
    for name in ops.OPERATION_NAMES:
        for term in ("0.3", "-1.7*big", "B") if re.search(r"\bx\b", name) else ("",):
            texts = "A=0.41*R4", "B=A", "A=A-1.37*R1", re.sub(r"\bx\b", term, name), "A=A+1.1*R1"
            yield Heuristic.from_instructions(texts)


def register_rules(program, online):
    for row in TABLES[program]:
        for weight in "+0.83", "-2.1":
            yield rule_of(program, [LEADS[program], f"A=A{weight}*({row.name})"], online)
    own = {f"x_{name}": f"log2(1 + {name})" for name in FIELDS[TABLES[program]]}
    for name in own:
        yield rule_of(program, [LEADS[program], f"A=A+0.83*{name}"], online, own_registers=own)


GROUPS = {
    "operations": list(operation_rules()),
    "item registers": list(register_rules("item", False)),
    "gap registers": list(register_rules("gap", False)),
    "online gap registers": list(register_rules("gap", True)),
    "waste registers": list(register_rules("waste", True)),
}


@pytest.mark.parametrize("group", GROUPS)
def test_both_schedules_and_the_exported_python_pack_alike(group):
    rules, cases = GROUPS[group], core.cases(INSTANCES)
    loads = [[np.bincount(exported(r).pack(s, c), s) / c for s, c in INSTANCES] for r in rules]
    expected = np.array([[(len(x), np.square(x).sum()) for x in row] for row in loads])
    assert len(np.unique(expected, axis=0)) > len(rules) / 3  # The rows do change the packings.
    for engine in (
        "loop",
        "vmap",
    ):  # The first packs the simplified rules, and the second as written.
        found = np.stack(core.evaluate(core.encode(rules), cases, engine=engine), axis=-1)
        apart = ~np.isclose(found, expected, rtol=1e-6).all(axis=-1)
        assert [str(rule) for rule, row in zip(rules, apart, strict=True) if row.sum() > 1] == []
        assert apart.mean() < 0.01  # A near-tie may flip.


def test_online_packer_prices_each_waste_register_and_operation_as_the_exported_python_does():
    rules = [*GROUPS["waste registers"]]
    for name, term in itertools.product(ops.OPERATION_NAMES, ("0.3", "-1.7*misfit", "early", "B")):
        texts = "A=A+0.41*log_snug_items", "B=A", LEADS["waste"], re.sub(r"\bx\b", term, name)
        rules.append(rule_of("waste", [*texts, "A=A+1.1*log_similar_gaps"]))
    for rule, (sizes, capacity), scale in itertools.product(rules, INSTANCES[1::4], (1, 1000)):
        sizes, capacity = [scale * size for size in sizes], scale * capacity
        packer = jaxpack.OnlinePacker(capacity, rule, len(sizes))
        assert [*map(packer.add, sizes)] == exported(rule).pack(sizes, capacity), str(rule)


@pytest.mark.parametrize("group", GROUPS)
def test_each_is_saved_and_is_kept_by_the_simplifier(group, tmp_path):
    for rule in GROUPS[group]:
        rule.save(tmp_path / "rule.json")
        assert load_heuristic(tmp_path / "rule.json") == rule
        assert canonical(canonical(rule)) == canonical(rule)
        if rule.gap_program:  # An item program that is the same for all sizes is dropped.
            name = rule.gap_instructions[-1].rpartition("*")[2]
            assert re.search(rf"\b{name}\b", str(canonical(rule))) and str(canonical(rule)) == str(
                rule
            )


def value_of(text, symbols):
    """Evaluate a printed formula. A bar opens where an operand is due, and closes elsewhere."""
    out = ""
    for character in text.replace("^", "**"):
        opens = not out.strip() or out.rstrip()[-1] in "(+-*/,<>="
        out += character if character != "|" else "abs(" if opens else ")"
    return eval(out, {**vars(np), "min": min, "max": max, **symbols})


@pytest.mark.parametrize("rule", GROUPS["operations"], ids=lambda rule: rule.instructions[3])
def test_the_formula_and_the_simplified_program_compute_what_the_row_does(rule):
    for size, items in (20, 1), (45, 1), (33, 4), (59, 2), (5, 3):
        a = b = 0.0
        registers = {"1": 1, "R1": size / 60, "R4": items, "big": size > 30}
        for operation, operand, constant in rule.item_program:
            x = constant * (registers | {"B": b})[ops.operand_names(ITEM_REGISTERS)[operand]]
            a, b = ops.OPERATIONS[operation].apply(a, b, x, np)
        printed = value_of(str(rule)[7:], {"s": size, "S": 60, "o": items, "big": int(size > 30)})
        view = SimpleNamespace(size=size, capacity=60, items=items)
        simplified = abs(exported(canonical(rule)).item_program(view))
        assert [printed, simplified] == pytest.approx([abs(a)] * 2, rel=2e-3, abs=2e-3)


@pytest.mark.parametrize("operation", range(len(ops.OPERATIONS)), ids=ops.OPERATION_NAMES)
def test_an_operation_on_a_constant_is_folded_to_its_value(operation):
    a, b = ops.OPERATIONS[operation].apply(-0.75, 0.0, 2.0, np)
    assert b == (-0.75 if operation == ops.STORE else 0)  # The simplifier counts on this.
    text = re.sub(r"\bx\b", "2", ops.OPERATION_NAMES[operation])
    rule = Heuristic.from_instructions(gap=["A=-0.75", text], online=True)
    assert sum(one.constant for one in canonical(rule).gap_program) == pytest.approx(a, rel=1e-6)
    assert len(canonical(rule).gap_program) <= 1


@pytest.mark.parametrize("problem", ["vectors", "rectangles", "boxes"])
def test_the_registers_of_several_dimensions_print_and_are_saved(problem, tmp_path):
    item, gap = ([f"A=A+2*{row.name}" for row in rows] for rows in REGISTERS[problem])
    rule = Heuristic.from_instructions(item, gap=gap, problem=problem)
    rule.save(tmp_path / "rule.json")
    assert load_heuristic(tmp_path / "rule.json") == rule
    assert re.findall(r"2\*\w+", str(canonical(rule))) == [text[4:] for text in item + gap]


def test_the_public_views_keep_their_widths_and_have_every_register_by_name():
    seen = {}

    def spy(program):
        def rule(v):
            seen[program] = len(v), [hasattr(v, row.name) for row in TABLES[program]]
            return v[0]

        return rule

    jaxpack.offline_bins([0, 1, 1], spy("item"), spy("gap"))
    jaxpack.online_bins([1], 2, waste=spy("waste"))
    assert [seen[program][0] for program in TABLES] == [6, 19, 15]
    assert all(seen["gap"][1] + seen["waste"][1])


def test_no_register_takes_a_name_that_saved_formulas_use_for_a_field():
    clashes = [{row.name for row in table} & FIELDS[table].keys() for table in TABLES.values()]
    assert clashes == [{"s"}, {"new"}, set()]  # These two mean the same either way.
    assert [" ".join(FIELDS[table]) for table in TABLES.values()] == [
        "s S s_min s_max o g",
        "s S leftover new spare_here spare_rest wanted_rest smallest largest wanted volume room "
        "left tiny pairs_here pairs_rest",
        "gap fitting snug tight equal similar new S seen volume smallest largest falls rises "
        "usable room to_come item bins best_fit_bins",
    ]
