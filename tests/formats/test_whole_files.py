"""Workbooks, sets of instances, wrapped and empty files, and values from input to output."""

import io
import json
import zipfile
from decimal import Decimal

import numpy as np
import openpyxl
import pytest
from hydra.core.override_parser.overrides_parser import OverridesParser

from jaxpack import InputError, pack_items
from jaxpack.commands.quoting import quote_setting
from jaxpack.files import write_text
from jaxpack.formats.table import ReadOptions
from jaxpack.reports.plans.item_rows import write_rows
from jaxpack.tables.items import read_file


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "in"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_file(path, ReadOptions(**options), 10**6)

    return read


@pytest.fixture
def convert(read, tmp_path):
    def convert(content, ending):
        (found,), output = read(content), tmp_path / f"out.{ending}"
        write_rows(output, found, pack_items(found.sizes, 10**6))
        return output

    return convert


def workbook(cell, computed=False):
    """Sheets `cuts`, whose A3 holds `cell`, and `plain`."""
    book, saved, changed = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    book.active.title = "cuts"
    for sheet, last in (book.active, 777), (book.create_sheet("plain"), 6):
        for value in ("length", 5, last):
            sheet.append([value])
    book.calculation.fullCalcOnLoad = not computed
    book.save(saved)
    with zipfile.ZipFile(saved) as old, zipfile.ZipFile(changed, "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"<v>777</v>", cell.encode()))
    return changed.getvalue()


def npy(rows):
    np.save(stream := io.BytesIO(), np.array(rows))
    return stream.getvalue()


@pytest.mark.parametrize(
    "cell",
    [
        "<f>2*3</f><v/>",
        "<f>2*3</f>",
        "<f>2*3</f><v>0</v>",
        '<f t="array" ref="A3">A2*2</f><v />',
        '<f t="shared" si="0"/><v></v>',
    ],
)
def test_uncomputed_formulas_block_their_own_sheet(read, cell):
    with pytest.raises(InputError, match=r"'cuts' .* never computed, in A3\. .*recalculate"):
        read(workbook(cell))
    assert read(workbook(cell), sheet="plain")[0].sizes == [5, 6]


@pytest.mark.parametrize("value", [0, 6])
def test_computed_formulas_are_read(read, value):
    assert read(workbook(f"<f>B1</f><v>{value}</v>", computed=True))[0].sizes == [5, value]


ONE, TWO = {"capacity": 10, "items": [7, 3, 6]}, {"capacity": 10, "items": [6, 2]}


@pytest.mark.parametrize(
    "content, options",
    [
        ({"a": ONE | {"num_items": 3}, "b": TWO}, {}),
        ({"OR": {"a": ONE, "b": TWO}, "meta": {"seed": 1}}, {}),
        ([ONE | {"name": "a", "optimum": 2}, TWO], {}),
        (f"{json.dumps(ONE)}\n{json.dumps(TWO)}", {}),
        ({"bin_capacity": 10, "instances": [{"weights": [7, 3, 6]}, {"weights": [6, 2]}]}, {}),
        ({"capacity": 10, "instances": [[7, 3, 6], [6, 2]]}, {}),
        ({"a": [7, 3, 6], "b": [6, 2]}, {}),
        ([[7, 3, 6], [6, 2]], {"format": "rows"}),
        ("7,3,6\n6,2,0\n", {"format": "rows"}),
        (npy([[7, 3, 6], [6, 2, 0]]), {"format": "rows"}),
    ],
    ids=lambda value: ascii(value)[:30],
)
def test_sets_of_instances(read, content, options):
    found = read(content if isinstance(content, str | bytes) else json.dumps(content), **options)
    assert [list(items.sizes) for items in found] == [[7, 3, 6], [6, 2]]
    assert {items.capacity for items in found} == {10 if "capacity" in str(content) else None}


def test_the_lists_of_an_item_are_no_instances(read):
    (found,) = read('{"a": {"size": 5, "at": [1, 2], "to": [3]}, "b": {"size": 6}}')
    assert found.sizes == [5, 6]


@pytest.mark.parametrize(
    "content, message",
    [
        (npy([[7, 3], [6, 2]]), "format=rows"),
        ("[[7, 3, 1], [6, 2, 4]]", "format=rows"),
        ('{"a": [7, 3], "b": [6, 2]}', "format=rows"),
        ('[{"capacity": 9, "size": 2, "items": [6, 2]}]', "format=rows"),
        ('{"a": {"num_items": 3, "items": [1]}}', "promises 3"),
        ('{"a": {"items": [1]}, "b": {"itms": [1]}}', "'b' is no instance"),
        ('[{"size": 1, "size": 2}]', "twice"),
        ("", "empty"),
        ("\ufeff \r\n", "empty"),
        ("size\n5\x006\n", "line 2 has a NUL"),
        ("5\x00\n6\n", "line 1 has a NUL"),
        ("```\n5\n6\n", "not closed"),
        ("```\n5\n```\n6\n", "outside its Markdown fence"),
        ("[5, // five\n6]", "line 1: JSON has no comments"),
    ],
    ids=lambda value: ascii(value)[:30],
)
def test_refusals(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize(
    "content, sizes, note",
    [
        ("Here it is:\n```json\n[5, 6]\n```\n", [5, 6], "fence"),
        ("```csv\r\nid,size\r\na,5\r\n```", [5], "fence"),
        ("// sizes\n/* in\nmm */ [5, 6]", [5, 6], "comment"),
        ("id,size\n", [], "no items"),
        ("[]", [], "no items"),
    ],
)
def test_what_is_passed_over_is_noted(read, content, sizes, note):
    (found,) = read(content)
    assert found.sizes == sizes and note in " ".join(found.notes)


RECORDS = r"""[
{"id": 1234567890123456789, "size": 5, "x": [1, {"a": 0.1234567890123456789012}], "y": true},
{"id": 1234567890123456790, "size": 2.50, "x": "a\u0001\r\uffff\ud800_x0001_", "z": null}]"""


def test_json_keeps_types_and_digits(convert):
    written = json.loads(convert(RECORDS, "json").read_bytes(), parse_float=Decimal)
    assert written == [row | {"bin": 0} for row in json.loads(RECORDS, parse_float=Decimal)]


def test_a_sheet_keeps_long_ids_and_what_xml_forbids(convert, read):
    (found,) = read(convert(RECORDS, "xlsx").read_bytes())
    assert [row[0] for row in found.rows] == ["1234567890123456789", "1234567890123456790"]
    assert found.sizes == [5, 2.5] and found.rows[1][2] == json.loads(RECORDS)[1]["x"]


def test_a_huge_cell_is_kept_or_refused(convert, tmp_path):
    content = json.dumps([{"size": 5, "text": "x" * 10**6}])
    for ending in ("csv", "json"):
        assert "x" * 10**6 in convert(content, ending).read_text()
    with pytest.raises(InputError, match="'text' has 1,000,000 characters"):
        convert(content, "xlsx")
    assert not (tmp_path / "out.xlsx").exists()


@pytest.mark.parametrize("mode", [0o600, 0o664])
def test_replacing_a_file_keeps_its_permissions(tmp_path, mode):
    write_text(path := tmp_path / "plan", "old")
    path.chmod(mode)
    write_text(path, "new")
    assert path.stat().st_mode & 0o777 == mode and path.read_text() == "new"


def parsed(argument, sweep=False):
    return OverridesParser.create().parse_overrides([quote_setting(argument, sweep)])[0]


@pytest.mark.parametrize(
    "value",
    ["Küche.csv", "Länge (mm)", "Length (mm)", "8'6\"", '1/8"', "a b/c=#1.csv", "~/é\\", "[x] y"],
)
def test_ordinary_values_need_no_quotes(value):
    assert parsed(f"key={value}").value() == value


@pytest.mark.parametrize(
    "value", ["[1,2]", "{a:1}", "2,5", "range(1,4)", "'é'", "${seed}", "", "[1,", "range(1"]
)
def test_hydras_own_syntax_is_untouched(value):
    for sweep in (False, True):
        assert quote_setting(f"key={value}", sweep) == f"key={value}"


def test_a_sweep_over_ordinary_values():
    values = parsed("key=Länge (a,b),8',10',5", sweep=True).sweep_iterator()
    assert [getattr(value, "text", value) for value in values] == ["Länge (a,b)", "8'", "10'", 5]
