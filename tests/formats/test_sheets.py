"""Workbooks as their users see them: rounded numbers, and hidden and merged cells."""

import io
import re
import zipfile

import openpyxl
import pytest

from jaxpack import pack_table
from jaxpack.errors import Unheeded
from jaxpack.formats.table import ReadOptions
from jaxpack.tables.items import read_file


@pytest.fixture
def book(tmp_path):
    def book(text, merged="", hidden="", edit=lambda xml: xml):
        """Rows end in a semicolon. `hidden` has the numbers of rows and the letters of columns."""
        made, saved = openpyxl.Workbook(), io.BytesIO()
        sheet = made.active
        for row in text.split(";"):
            sheet.append([int(c) if c.isdigit() else c or None for c in row.split(",")])
        for cells in merged.split():
            sheet.merged_cells.add(cells)
        for name in hidden.split():
            rows, columns = sheet.row_dimensions, sheet.column_dimensions
            (rows[int(name)] if name.isdigit() else columns[name]).hidden = True
        made.save(saved)
        with zipfile.ZipFile(saved) as old, zipfile.ZipFile(tmp_path / "in.xlsx", "w") as new:
            for name in old.namelist():
                new.writestr(name, edit(old.read(name)))
        return tmp_path / "in.xlsx"

    return book


def read(path, **options):
    return read_file(path, ReadOptions(**options))[0]


def warnings(items):
    return " ".join(note for note in items.notes if isinstance(note, Unheeded))


def test_numbers_have_the_digits_that_excel_shows(book):
    def computed(xml):
        return xml.replace(b">777<", b">0.30000000000000004<").replace(
            b">8<", b">9.999999999999998<"
        )

    plan = pack_table(book("length,qty;777,8", edit=computed), capacity=3)
    assert (plan.packing.num_items, plan.packing.num_bins, plan.warnings) == (10, 1, [])


def test_a_strict_workbook_is_read(book):
    def strict(xml):
        usual = rb"http://schemas.openxmlformats.org/(spreadsheetml|officeDocument)/2006/"
        xml = re.sub(usual, rb"http://purl.oclc.org/ooxml/\1/", xml)
        return xml.replace(b"<workbook ", b'<workbook conformance="strict" ')

    assert read(book("part,length;a,5;b,3", edit=strict)).sizes == [5, 3]


def test_hidden_rows_are_packed_with_a_warning(book):
    items = read(book("Job;part,length,qty;a,5,1;b,3,2;c,2,0;d,1,1;Total,,4", hidden="1 4 5 6 7"))
    assert items.sizes == [5, 3, 2, 1] and "rows 4, 6. To leave them out" in warnings(items)
    assert "row 2" in warnings(read(book("1,2;3,4", hidden="2"), format="rows"))


def test_a_hidden_column_matters_only_if_it_was_chosen_unasked(book):
    path = book("part,length,qty;a,5,2", hidden="A C")
    assert "'qty' is hidden" in warnings(read(path)) and "part" not in warnings(read(path))
    assert not warnings(read(path, quantity="qty"))


def test_a_merged_material_holds_for_its_rows(book):
    text = "Cut list (m);Material,Part,Length;Oak,a,1;,b,1;,Subtotal,2;Ash,c,1;,d,1"
    plan = pack_table(book(text, "A1:C1 A3:A5 A6:A7"), capacity=9)
    assert [row["Material"] for row in plan.rows] == ["Oak", "Oak", "Ash", "Ash"]
    assert plan.packing.num_bins == 2 and not plan.warnings


@pytest.mark.parametrize(
    "text, merged, sizes, counts, warning",
    [
        ("a,5,2;b,3,", "C2:C3", [5, 3], [2, 2], "'qty' is merged over several rows in C2:C3"),
        ("a,5,2;b,,1", "B2:B3", [5, 5], [2, 1], "'length' is merged"),
        ("a,5,2,top;,,,end", "A2:A3 B2:B3 C2:C3", [5], [2], "not counted again: row 3"),
        ("a,5,2;,,;b,3,1", "A2:A3 B2:B3 C2:C3", [5, 3], [2, 1], ""),
        ("a,5,2;see drawing,,", "C2:C3", [5], [2], ""),
        ("Doors;a,5,2", "A2:D2", [5], [2], ""),
        ("a,5,2,x;b,3,1,y", "D2:D3", [5, 3], [2, 1], "hide other values in row 3"),
    ],
)
def test_merged_amounts(book, text, merged, sizes, counts, warning):
    items = read(book(f"part,length,qty,edge;{text}", merged))
    assert (items.sizes, items.counts) == (sizes, counts)
    assert warning in warnings(items) and bool(warning) == bool(warnings(items))


@pytest.mark.parametrize(
    "top, merged, header",
    [
        ("Part,Size (cm),,Qty;,Length,Height", "A1:A2 B1:C1 D1:D2", "Length (cm),Height (cm)"),
        ("Part,Dimensions,,Qty;,Length,Height", "B1:C1", "Length,Height"),
        (",Dimensions (cm);Part,Length,Height,Qty", "B1:C1", "Length (cm),Height (cm)"),
        ("Part,Each,Total,Qty;,Length,Length", "A1:A2 D1:D2", "Each Length,Total Length"),
        ("Part,Length,Height,Qty;,cm,cm", "A1:A2 D1:D2", "Length,Height"),
        ("Part,Length,Height,Qty;", "A1:A2 B1:B2 C1:C2 D1:D2", "Length,Height"),
        ("Sizes (m);Part,Length,Height,Qty", "A1:D1", "Length,Height"),
        (",Sizes (m);Part,Length,Height,Qty", "E1:E2", "Length,Height"),
        ("Job,,Kerf (mm);Part,Length,Height,Qty", "A1:B1 C1:D1", "Length,Height"),
    ],
)
def test_headings_of_two_rows(book, top, merged, header):
    items = read(book(f"{top};a,5,10,2;b,3,9,3", merged))
    assert items.header == ["Part", *header.split(","), "Qty"] and not warnings(items)
    assert (items.sizes, items.counts, list(items.lines)) == ([5, 3], [2, 3], [3, 4])
