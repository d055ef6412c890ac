"""The reading of a table: shown, written as columns.json, and taken back by `columns`."""

import json
from pathlib import Path

import pytest
from conftest import ROOT
from small_tables import BAR, CONTAINER, SHEET, mixes

from jaxpack import InputError
from jaxpack.commands.configs import PackConfig
from jaxpack.commands.failures import setting_names

LUMBER = "Part,Size,Length,Qty,Price | Stud,2x4,2300,3,4.10 | Joist,2x6,1700,2,5.20"
ROLES = {"Part": "label", "Size": "label", "Length": "size", "Qty": "quantity", "Price": "unused"}


def test_the_reading_is_shown_and_written_and_can_be_corrected(command, tmp_path):
    (tmp_path / "cuts.csv").write_text(LUMBER.replace(" | ", "\n"))
    done = command("pack", "cuts.csv", "capacity=6000", "hydra.run.dir=first")
    shown = [line.split()[:2] for line in done.stderr.splitlines()]
    assert shown[0][0] == "Warning:" and all([*pair] in shown for pair in ROLES.items())
    written = tmp_path / "first/columns.json"
    assert json.loads(written.read_text()) == ROLES and "columns=first/columns.json" in done.stdout
    assert json.loads((tmp_path / "first/summary.json").read_text())["columns"] == ROLES
    assert (
        '<bdi>Qty</bdi></td><td class="text">quantity' in (tmp_path / "first/plan.html").read_text()
    )
    written.write_text(json.dumps(ROLES | {"Size": "group"}), "utf-8-sig")
    again = "pack", "cuts.csv", "capacity=6000", "strict=true"
    assert "5 items in 3 bins" in command(*again, "columns=first/columns.json").stdout
    assert "5 items in 3 bins" in command(*again, "columns={Size:group}").stdout


def test_a_refusal_under_strict_leaves_the_folder_free(command, tmp_path):
    (tmp_path / "cuts.csv").write_text(LUMBER.replace(" | ", "\n"))
    line = "pack", "cuts.csv", "capacity=6000", "strict=true", "hydra.run.dir=run"
    assert "'Size'" in command(*line, status=2).stderr and not (tmp_path / "run/bins.csv").exists()
    command(*line, "group=Size")


def test_what_is_pinned_is_not_guessed_and_not_warned_of(plan_of):
    assert plan_of(LUMBER, **BAR).columns == ROLES
    assert mixes(plan_of(LUMBER, columns=ROLES, strict=True, **BAR), "Size")
    text = "Material,Zorb,Length,Qty,Blip | Oak,900,1,7,2 | Ash,800,1,7,3"
    roles = {
        "Material": "label",
        "Zorb": "size",
        "Length": "unused",
        "Qty": "unused",
        "Blip": "quantity",
    }
    plan = plan_of(text, columns=roles, strict=True, **BAR)
    assert (plan.packing.loads.tolist(), plan.columns) == ([4200], roles)


def test_a_pinned_group_joins_the_known_ones_and_a_setting_overrules_it(plan_of):
    text = "Profile,Hue,Length | I,red,90 | I,blue,80 | H,red,70"
    assert plan_of(text, columns={"hue": "Group"}, strict=True, **BAR).packing.num_bins == 3
    assert plan_of(text, columns={"Hue": "group"}, group="none", **BAR).packing.num_bins == 1
    plan = plan_of(text, columns={"Hue": "label", "Profile": "label"}, group="Hue", **BAR)
    assert (plan.packing.num_bins, plan.columns["Hue"]) == (2, "group")


@pytest.mark.parametrize(
    "items, stock, settings",
    [
        ("a,b,n | 400,600,2", None, SHEET | {"size": ["b", "a"], "quantity": "n", "rotate": False}),
        ("Width,Length,Grain | 400,600,yes | 300,500,no", None, SHEET | {"group": "Grain"}),
        (
            "Width,Length,Grain,Enabled | 1400,600,yes,no",
            None,
            SHEET | {"rotate": "any", "enabled": "none"},
        ),
        ("Size,Qty,Thickness | 600x400,2,18 | 300x200,1,6", None, SHEET),
        (
            "Length,Unit,Skip,Note,Note | 2,m,,a,b | 90,cm,,c,d | 5,m,x,e,f",
            None,
            {"capacity": "3m"},
        ),
        ("Feet,Inches | 12,6 | 7,7", None, {"capacity": "20ft"}),
        (
            "Pieces,Pack size,H,W,L,Total weight,Stackable | 48,12,30,40,50,80,no",
            None,
            CONTAINER | {"max_weight": 50},
        ),
        (
            "Heap,Threads | 3,2 | 1,3",
            None,
            {"capacity": {"cpu": 4, "ram": 8}, "size": ["Threads", "Heap"]},
        ),
        ("cpu request,cpu limit,memory | ,3,1Gi | 2,3,1Gi", "Memory,vCPUs | 8Gi,4", {}),
        ("Length,Zorbs,Qty | 2,3,2", "Length,Zorbs | 10,4", {"size": ["Length", "Zorbs"]}),
        ("Length,Profile,Hue | 2,I,a", "Length,Profile,Hue | 10,I,a | 9,H,a", {"group": "Hue"}),
    ],
)
def test_a_reading_gives_the_same_plan_without_the_settings_behind_it(
    plan_of, items, stock, settings
):
    plan = plan_of(items, stock, **settings)
    plan.write("run")
    naming = "size", "quantity", "group", "enabled"
    rest = {k: v for k, v in settings.items() if k not in naming and v != "any"}
    again = plan_of(items, stock, columns=Path("run/columns.json"), strict=True, **rest)
    assert (again.rows, again.columns) == (plan.rows, plan.columns)


def test_the_next_export_gets_a_message_for_each_new_or_missing_heading(plan_of):
    Path("roles.json").write_text(json.dumps(ROLES | {"Size": "group"}))
    moved = "QTY;LENGTH;PRICE;SIZE;PART | 1;900;4,10;2x4;a | 1;800;5,20;2x8;b"
    assert plan_of(moved, columns="roles.json", strict=True, **BAR).packing.num_bins == 2
    plan = plan_of(LUMBER.replace("Size", "Stock"), columns="roles.json", **BAR)
    missing, mixed, new = plan.warnings
    assert "'Size' (group), which the table lacks" in missing and "'group=[Stock]'" in mixed
    assert "does not name 'Stock'" in new


def test_a_reading_that_is_an_input_is_not_overwritten(plan_of):
    Path("columns.json").write_text(typed := '{"Size": "group"}')
    plan_of(LUMBER, columns="columns.json", **BAR).write(".")
    assert Path("columns.json").read_text() == typed
    assert json.loads(Path("columns-2.json").read_text()) == ROLES | {"Size": "group"}


@pytest.mark.parametrize(
    "columns, message",
    [
        ({"Size": "grup"}, "Did you mean group"),
        ({"Size": None}, "Unknown role"),
        (["Size"], "gives no heading a role"),
        ("gone.json", "gone.json: cannot be read"),
        ("items.csv", "not JSON"),
        ({"Length": "size", "Price": "size"}, "not clear which column holds the size"),
        ({"Qty": "quantity", "Price": "quantity"}, "not clear which column holds the quantity"),
        ({"Price": "weight"}, "weight is for boxes"),
        ({"Size": "limit"}, "no limit that jaxpack knows"),
    ],
)
def test_a_faulty_reading_is_refused(plan_of, columns, message):
    with pytest.raises(InputError, match=message):
        plan_of(LUMBER, columns=columns, **BAR)


def test_a_stored_reading_opens(read_order):
    text = "Part,Board,Width,Length,Qty,Grain,Price | a,Oak,600,400,2,yes,9"
    order = read_order(text, columns=ROOT / "tests/fixtures/columns-v1.json", strict=True, **SHEET)
    entries = order.request.entries
    assert (entries.sizes.tolist(), entries.turns.sum(), order.pieces) == ([[600, 400]], 1, 2)
    assert order.groups.names == ["Oak / yes"]


def test_a_pinned_size_is_used_or_refused(plan_of):
    for role in "size", "inches":
        with pytest.raises(InputError, match="'X' is too much for 2 sides"):
            plan_of("Length,Width,X | 600,400,9", columns={"X": role}, **SHEET)
    jobs = "cpu,memory,gpu | 1,1,1 | 1,1,1"
    roles = plan_of(jobs, capacity={"cpu": 8, "memory": 8}).columns
    assert (
        plan_of(jobs, capacity={"cpu": 8, "memory": 8, "gpu": 1}, columns=roles).packing.num_bins
        == 2
    )
    assert plan_of("Part,Length", **BAR).columns == {}


def test_the_command_takes_size_and_no_preset_hides_a_setting(command, tmp_path):
    (tmp_path / "cuts.csv").write_text("Length,Weight\n900,4\n800,5\n")
    assert "in 2 bins" in command("pack", "cuts.csv", "capacity=8", "size=Weight").stdout
    assert not {path.name for path in (ROOT / "conf").iterdir()} & {*setting_names(PackConfig)}
