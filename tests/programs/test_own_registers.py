"""Registers that users define: their formulas, their checks and their saved form."""

import json
import math
import pickle

import numpy as np
import pytest
from conftest import ROOT

import jaxpack
from jaxpack import Heuristic, InputError, load_heuristic
from jaxpack.programs.heuristic import canonical, registers_of
from jaxpack.programs.interpreter import register_values
from jaxpack.programs.registers import SizeView

OFF_HALF = {"off_half": "abs(2*s - S) / S"}
SEEN = {"size": 37, "capacity": 150, "s_min": 21, "s_max": 80, "items": 3, "gaps": 0}


def rule_with(formula, name="x"):
    return Heuristic.from_instructions([f"A={name}"], own_registers={name: formula})


@pytest.mark.parametrize(
    "formula, value",
    [
        ("abs(2*s - S) / S", 76 / 150),
        ("R1 + big - -s_min", 37 / 150 + 21),
        ("-s^2 + 2**-1", 0.5 - 37**2),
        ("S % s + S // s + -S % s", 2 + 4 + 35),
        ("(s < 37) + 2*(s <= 37) + 4*(o > g) + 8*(g >= o) + 16*(o == 3) + 32*(o != 3)", 22),
        ("min(s, s_min, S) * max(o, 1.5)", 63),
        ("where(g, 1, floor(s / 10)) + where(o, 10, 0)", 13),
        ("sqrt(-s_max) + log(s) + log2(-8) + exp(1)", 80**0.5 + math.log(37) + 3 + math.e),
        ("log(g)", math.log(1e-30)),
        ("1 + o/g + g/g + o % g + o // g + g^-1 + (-s)^0.5 + 1e30*1e30 + S^S", 1),
        ("exp(S)", 2**52),
        (" 7\n", 7),
    ],
)
def test_a_formula_has_its_value_in_arrays_and_in_exported_python(formula, value):
    rule, module = rule_with(formula), {}
    (in_arrays,) = register_values(registers_of(rule)[0][-1:], SizeView(**SEEN))
    exec(rule.to_python(), module)
    exported = module["item_program"](module["SimpleNamespace"](**SEEN))
    assert [in_arrays, exported] == pytest.approx([value] * 2, rel=1e-6)


@pytest.mark.parametrize(
    "formula, message",
    [
        ("__import__('os').system('touch ran')", "cannot hold"),
        ('s # """', "cannot hold '#'"),
        ("s.real", "not arithmetic"),
        ("(s for s in o)", "not arithmetic"),
        ("s if o else g", "not arithmetic"),
        ("True", "not arithmetic"),
        ("1j", "not arithmetic"),
        ("max(*s)", "Give max 2 arguments"),
        ("abs(x=s)", "not arithmetic"),
        ("exit()", "Unknown function 'exit'"),
        ("sqrt(s, 2)", "Give sqrt 1 argument"),
        ("s_mn / S", "Did you mean s_min"),
        ("x + 1", "Unknown name 'x'"),
        ("2s", r"write 2s as 2\*s"),
        ("(s", "brackets"),
        ("", "not a formula"),
        ("1 < s < 5", "two values at a time"),
        ("1e31 * s", "within 1e30"),
        ("9" * 900, "within 1e30"),
        ("-" * 900 + "s", "operations deep|not a formula"),
        ("s+" * 900 + "s", "1,000 characters"),
        (len, "as text"),
    ],
)
def test_anything_but_arithmetic_on_the_view_is_refused(formula, message):
    with pytest.raises(InputError, match=f"(?s)own_registers: x.*({message})"):
        rule_with(formula)


def test_the_deepest_formulas_export():
    for formula in "log(" * 49 + "s" + ")" * 49, "max(" + "s, " * 48 + "1)":
        assert sorted(jaxpack.pack_items([4, 6], 10, heuristic=rule_with(formula)).bins[0]) == [
            0,
            1,
        ]


@pytest.mark.parametrize("name", ["A", "B", "log", "2x", "a b", "if", "é", "", 3, "R1", "s"])
def test_a_name_that_could_be_misread_is_refused(name):
    with pytest.raises(InputError, match=r"Choose a word|built-in name"):
        rule_with("S", name)


@pytest.mark.parametrize("name", ["a", "v", "Area", "R9", "e5", "f32", "inf", "finite"])
def test_any_other_name_prints_saves_and_exports(name, tmp_path):
    rule = Heuristic.from_instructions([f"A={name}", f"A=A*-2*{name}"], own_registers={name: "s"})
    assert str(rule) == f"f(s) = 2*{name}^2, where {name} = s"
    rule.save(tmp_path / "rule.json")
    assert load_heuristic(tmp_path / "rule.json") == rule == pickle.loads(pickle.dumps(rule))
    module = {}
    exec(rule.to_python(), module)
    assert module["item_program"](module["SimpleNamespace"](**SEEN)) == -2 * 37**2


def test_format_version_4_opens_and_is_written_only_when_needed(tmp_path):
    rule = load_heuristic(ROOT / "tests/fixtures/heuristic-v4.json")
    assert str(rule) == (
        "f(s) = |log(|min(s/S + off_half, 0.9)|)|; gap score = 2*match - sliver, where "
        "off_half = abs(2*s - S) / S and sliver = (leftover < smallest) * rest"
    )

    def version(*texts):
        Heuristic.from_instructions(texts, own_registers=OFF_HALF).save(tmp_path / "rule.json")
        return json.loads((tmp_path / "rule.json").read_text())["version"]

    assert [version(text) for text in ("A=R1", "A=off_half", "A=log(A)")] == [1, 4, 4]


def test_a_saved_own_register_hides_a_built_in_one_that_came_later(tmp_path):
    rule_with("7 * s").save(path := tmp_path / "rule.json")
    path.write_text(path.read_text().replace('x"', 'big"'))
    assert str(load_heuristic(path)) == "f(s) = |big|, where big = 7 * s"


def test_rules_with_other_own_registers_are_counted_together():
    rules = [rule_with("s"), rule_with("s_max + s_min + s"), rule_with("s", "a"), "smin", "gp13"]
    histograms = np.random.default_rng(0).poisson(1.5, (12, 41)) * (np.arange(41) // 8 % 3 > 0)
    bins = jaxpack.count_bins(rules, histograms, 40).tolist()
    assert bins[0] == bins[2] == bins[3] != bins[1] == bins[4]
    assert jaxpack.core.decode(jaxpack.core.encode(rules[:3])) == rules[:3]
    assert canonical(rule_with("s_max / S")) == canonical(load_heuristic("min"))


def test_an_own_register_can_tell_a_waste_rule_the_count():
    def rule(formula):
        return Heuristic.from_instructions(waste=["A=x"], online=True, own_registers={"x": formula})

    assert rule("to_come < 9").needs_count and rule("2 * log_items_to_come").needs_count
    packer = pickle.loads(pickle.dumps(jaxpack.OnlinePacker(10, rule("where(gap < 4, 9, -9)"))))
    assert [packer.add(size) for size in (5, 3, 5)] == [0, 1, 0]  # 3 would have left a gap of 2.


def test_a_rule_for_rectangles_may_have_one():
    own = Heuristic.from_instructions(
        ["A=twice"],
        gap=["A=half"],
        problem="rectangles",
        own_registers={"twice": "2*size", "half": "biggest/2"},
    )
    data = jaxpack.Data(kind="rectangles", classes="class1", items=[20], instances=8)
    (scores,) = jaxpack.score_heuristics([own, "largest-rectangle", "shelves"], data)
    assert scores.bins[0].tolist() == scores.bins[1].tolist() != scores.bins[2].tolist()
