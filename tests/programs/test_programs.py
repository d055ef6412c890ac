"""Spelling, simplifying, formulas, the saved format and the export."""

import json
import math
import re

import numpy as np
import pytest
import reference
from conftest import ROOT
from reference import random_extended_program, random_item_program

from jaxpack import Heuristic, load_heuristic, pack_items
from jaxpack.programs.catalog import NAMES
from jaxpack.programs.heuristic import canonical

FIXTURES = ROOT / "tests/fixtures"


def test_table_i_is_spelled_back():
    assert Heuristic.from_instructions(reference.TABLE_I).instructions == reference.TABLE_I


def test_any_rule_survives_saving(tmp_path):
    rng = np.random.default_rng(0)
    odd = [
        "A=A-1e-07*(R5-R4)",
        "A=A*-R1",
        "A=-2.5",
        "A=max(A,-B)",
        "A=A+1e+20",
        "A=A+(R5-R4)",
        "A=-B",
    ]
    for _ in range(30):
        item = random_extended_program(rng, reference.ITEM_NAMES) + odd
        rule = Heuristic.from_instructions(
            item, gap=random_extended_program(rng, reference.GAP_NAMES)
        )
        rule.save(tmp_path / "rule.json")
        assert load_heuristic(tmp_path / "rule.json") == rule
        assert rule.instructions[-len(odd) :] == odd


@pytest.mark.parametrize(
    "name, text",
    [
        ("smin", "f(s) = s"),
        ("gp2", "f(s) = 12.25*s^2*s_min^2/S^4"),
        ("gp13", "f(s) = s/S + s_max/S + s_min/S"),
        ("gp-s1", "f(s) = (o + 2)*s/S + s_min/S"),
        ("gp-s2", "f(s) = (sqrt(o + g + 1) + s/S)*s_max/S"),
        ("LAST", "the largest item; the tightest gap"),
    ],
)
def test_the_papers_formulas(name, text):
    assert str(load_heuristic(name)) == text


def test_formulas_and_simplified_programs_compute_what_the_program_does():
    rng, checked = np.random.default_rng(1), 0
    symbols = {"s": 37, "S": 150, "s_max": 80, "s_min": 21, "o": 3, "g": 1, "big": 0}
    registers = dict(
        zip(reference.ITEM_NAMES, (37 / 150, 80 / 150, 21 / 150, 3, 1, 0, 37), strict=True)
    )
    for turn in range(600):
        program = (
            random_item_program(rng)
            if turn % 2
            else random_extended_program(rng, reference.ITEM_NAMES, 6)
        )
        rule, value = (
            Heuristic.from_instructions(program),
            abs(reference.compiled(program)(registers)),
        )
        if simple := canonical(rule).instructions:
            assert abs(reference.compiled(simple)(registers)) == pytest.approx(
                value, rel=1e-6, nan_ok=True
            )
        if value < 1e4:
            text = str(rule).removeprefix("f(s) = ").replace("^", "**")
            text = re.sub(
                r"(^|[-(*|, /])\|", r"\1abs(", re.sub(r"(^|[-(*, /])\|\|", r"\1abs(abs(", text)
            ).replace("|", ")")
            if "abs(abs(" not in text and text.count("(") == text.count(")"):
                checked += 1
                assert eval(text, {"sqrt": math.sqrt, "exp": math.exp, **symbols}) == pytest.approx(
                    value, rel=0.02, abs=0.01
                )
    assert checked > 500


def test_programs_that_choose_alike_simplify_alike():
    def simplest(text):
        return canonical(Heuristic.from_instructions(text.split()))

    assert (
        simplest("A=A+R1")
        == simplest("NOP A=A*R4 A=A+R1 B=A A=-A")
        == simplest("A=A+R4 A=A*B A=A+R1")
    )
    assert simplest("A=A+R2 A=A+1") == simplest("NOP") != simplest("A=A+R1")
    overflowing = "A=A+R4" + " A=A^2" * 8
    assert simplest(f"{overflowing} A=A*B A=A+R1") != simplest("A=A+R1")  # 0 * inf is NaN


def test_a_formula_that_would_explode_is_listed():
    rule = Heuristic.from_instructions(["A=A+R1", "B=A", "A=sqrt(A)", "A=A+B"] * 60)
    assert str(rule).startswith("f(s) = A after A=R1; B=A")


@pytest.mark.parametrize("name", [name for name in NAMES if name != "rand"])
def test_an_exported_rule_packs_as_the_engine_does(name):
    rule, module, rng = load_heuristic(name), {}, np.random.default_rng(2)
    source = rule.to_python()
    assert set(re.findall(r"(?m)^(?:from|import) (\w+)", source)) <= {
        "array",
        "bisect",
        "collections",
        "heapq",
        "itertools",
        "math",
        "types",
    }
    exec(source, module)
    for capacity in (20, 100, 150):
        sizes = [*reference.random_sizes(rng, capacity, 120), 0]
        packing, bins = pack_items(sizes, capacity, heuristic=rule), module["pack"](sizes, capacity)
        assert max(bins) + 1 == packing.num_bins
        assert np.bincount(bins, sizes).max() <= capacity
        assert not rule.online or bins == packing.assignment.tolist()


def test_exported_random_programs_pack_as_the_engine_does():
    rng, same = np.random.default_rng(3), 0
    for _ in range(40):
        gap, module = random_extended_program(rng, reference.GAP_NAMES), {}
        rule = Heuristic.from_instructions(random_item_program(rng), gap=gap)
        exec(rule.to_python(), module)
        sizes = rng.integers(15, 60, 50).tolist()
        loads = (
            np.bincount(module["pack"](sizes, 100), sizes),
            np.bincount(pack_items(sizes, 100, heuristic=rule).assignment, sizes),
        )
        same += sorted(loads[0]) == sorted(loads[1])
    assert same >= 38  # a near-tie may flip


def test_format_version_1_opens():
    rule = load_heuristic(FIXTURES / "heuristic-v1.json")
    assert str(rule) == "f(s) = exp(4.5*s/S + big); gap score = 2*match - 0.25*waste - 8*cover"
    assert rule.origin["seed"] == 7


@pytest.mark.parametrize(
    "edit, message",
    [
        (lambda text: text[:90], "cut short.*Restore"),
        (lambda text: "", "cut short"),
        (lambda text: "[" * 100_000, "not a JSON"),
        (lambda text: "[1, 2]", "not a heuristic file"),
        (lambda text: text.replace('"version": 1', '"version": 5'), "Upgrade jaxpack"),
        (lambda text: text.replace('"version": 1', '"version": "1"'), "version"),
        (lambda text: text.replace("2*match", "2*macth"), "Did you mean match"),
        (lambda text: text.replace("2*match", "1e99*match"), "too large"),
        (lambda text: text.replace('"A=exp(A)"', '"A=lg(A)"'), "Unknown instruction"),
        (lambda text: text.replace('"A=exp(A)"', "7"), "not an instruction"),
        (lambda text: text.replace('"gap_program"', '"gap_progam"'), "Did you mean gap_program"),
        (
            lambda text: text.replace('"gaps": "program"', '"gaps": "tightest"'),
            "runs no gap program",
        ),
        (lambda text: json.dumps(json.loads(text) | {"item_program": "A=B"}), "must be a list"),
    ],
)
def test_a_damaged_file_gets_a_remedy(tmp_path, edit, message):
    (tmp_path / "rule.json").write_text(edit((FIXTURES / "heuristic-v1.json").read_text()))
    with pytest.raises(ValueError, match=f"rule.json.*{message}"):
        load_heuristic(tmp_path / "rule.json")


@pytest.mark.parametrize(
    "source, message",
    [
        ("smim", "Did you mean smin"),
        ("no/best.json", "no heuristic file"),
        (3, "not a heuristic"),
        ("", "Unknown"),
    ],
)
def test_an_unknown_heuristic_gets_a_remedy(source, message):
    with pytest.raises(ValueError, match=message):
        load_heuristic(source)


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    load_heuristic("smin").save(tmp_path / "rule.json")
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(OSError, match=r"No space left.*Free some space"):
        load_heuristic("gp2").save(tmp_path / "rule.json")
    assert [path.name for path in tmp_path.iterdir()] == ["rule.json"]
    assert load_heuristic(tmp_path / "rule.json") == load_heuristic("smin")
