"""Units, rows that are no items, and listings of files."""

import csv
from fractions import Fraction

import numpy as np
import pytest

from jaxpack import InputError
from jaxpack.data.sources import Data
from jaxpack.formats.readers.delimited import read_delimited
from jaxpack.formats.table import ReadOptions, Table
from jaxpack.instances.exact import exact_items
from jaxpack.packing.onedim.request import lengths_request
from jaxpack.packing.request import GivenItems
from jaxpack.tables.items import items_of

LS = "-rw-r--r-- 1 ann users"


def read(text, **options):
    chosen = ReadOptions(**options)
    return items_of(read_delimited(text, chosen), chosen)


def shown(found, capacity, kerf=0):
    sizes, _, scale = found.measured({"capacity": capacity, "kerf": kerf})
    items = exact_items(sizes, found.counts)
    each = np.repeat(items.sizes[items.entries], 1 if items.repeats is None else items.repeats)
    return [scale.show(Fraction(size, items.unit)) for size in each.tolist()]


@pytest.mark.parametrize(
    "text, capacity, sizes",
    [
        ("id,length\na,1.2 m\nb,80mm\n", "3m", ["1.2 m", "80 mm"]),
        ("id,length\na,1.2 M\nb,80 MM\n", "3m", ["1.2 m", "80 mm"]),
        ("Teil;Länge;Einheit\na;1,2;m\nb;80;mm\n", "3m", ["1.2 m", "80 mm"]),
        ("id,length,weight unit,length unit\na,2,kg,m\n", "300cm", ["2 m"]),
        ("id,length,qty,unit\na,20,2,pcs\n", 100, ["20", "20"]),
        ("unit,length\nKitchen,20\nB,30\nHall,9\n", 100, ["20", "30", "9"]),
        ("id,length,qty\n,[cm],pcs\na,120,1\n", "3m", ["120 cm"]),
        ("id,length_cm\na,120\nb,2 m\n", "3m", ["120 cm", "2 m"]),
        ("Length in metres\n1.5\n", "3000mm", ["1.5 m"]),
        ("id,length\na,700 mm\nb,~ 80 mm\n", 3000, ["700", "80"]),
        ("1,2 m\n80 cm\n", "3m", ["1.2 m", "80 cm"]),
        ("1200\n800\n", "3000mm", ["1200 mm", "800 mm"]),
        ('8\' 3 1/2"\n4\'-0"\n7 3/4"\n', "16ft", ["8' 3 1/2\"", "4' 0\"", '7 3/4"']),
        ("length\n8\u2032 3½\u2033\n2 ft 6 in\n", "5m", ["8' 3 1/2\"", "2' 6\""]),
        ("id,length\na,23½\nb,¾\n", 96, ["23.5", "0.75"]),
        ("file,bytes\na,700\n", "1kB", ["700 B"]),
        ("Profile,Length,Weight\nHEA100,900,15\n", 6000, ["900"]),
        ("Mark,No. of mbrs,Total no.,Length (mm)\nA,1,2,900\n", 6000, ["900", "900"]),
    ],
)
def test_units_are_read_and_shown_as_typed(text, capacity, sizes):
    assert shown(read(text), capacity) == sizes


def test_units_convert_exactly():
    items, capacity = read("length\n1 ft\n304.8 mm\n12 in\n").exact("1yd")
    assert items.counts.tolist() == [3] and 3 * items.sizes[0] == capacity
    items, capacity = read("1.0G\ta\n").exact("1073741824B")
    assert items.sizes.tolist() == [capacity]
    _, settings, scale = read("length\n4' 0\"\n").measured({"capacity": "8ft", "kerf": "1/8in"})
    assert scale.show(settings["capacity"] - settings["kerf"]) == "7' 11 7/8\""
    assert shown(read("2.4\n", unit="m"), "6000mm") == ["2.4 m"]
    assert Data(path="items.csv", capacity="16ft").capacity == "16ft"


@pytest.mark.parametrize(
    "text, capacity, kerf, message",
    [
        ("length\n1 m\n5 cm\n", 300, 0, "capacity 300 is ambiguous"),
        ("length\n4' 2\"\n", 16, 0, "capacity=16ft"),
        ("length\n1 m\n", "6000mm", 3, "kerf 3 is ambiguous"),
        ("length\n2.4\n", "6000mm", 0, "unit=mm"),
        ("length\n2400\n", "6m", 0, "unit=mm"),
        ("3000\t./a\n", "4.7GB", 0, "unit=KiB"),
        ("length\n2 m\n", "5kg", 0, "a unit of weight"),
        ("length\n2 m\n", "5 parsecs", 0, "not a number"),
        ("length\n7 m\n", "16ft", 0, "7 m is too large. The capacity is 16 ft"),
        ("length\n1e999999 m\n", "16ft", 0, "60 digits"),
        ("length,unit\n2,m\n3,furlong\n", "9m", 0, "'furlong'.*no known unit"),
        ("length (mm),unit\n2,m\n", "9m", 0, "says otherwise"),
        ("length,enabled\n2,yes\n3,\n", 9, 0, "neither yes nor no"),
        ("id,length\na,2\nb,3\nSubtotal,8\nc,1\n", 9, 0, "do not add up"),
        ("id,length,qty\na,2,1\nb,,1\n", 9, 0, "row 3"),
        (f"{LS} 5 May  1 10:00 a\nls: cannot access b\n", 9, 0, "row 2"),
    ],
)
def test_what_could_mean_two_things_is_refused(text, capacity, kerf, message):
    with pytest.raises(InputError, match=message):
        found = read(text)
        sizes, settings, _ = found.measured({"capacity": capacity, "kerf": kerf})
        lengths_request(GivenItems(sizes, found.counts, label=found.label), **settings)


@pytest.mark.parametrize(
    "text, sizes",
    [
        ("id,length,qty\na,5,2\nSubtotal,10,2\nb,3,1\nSubtotal,3,1\nTotal,13,3\n", [5, 3]),
        ("Teil;Länge\na;5\nb;3\nZwischensumme;8\nc;1\n", [5, 3, 1]),
        ("wood,length\nOak,5\nOak Total,5\nAsh,3\n", [5, 3]),
        ("id,length\nTotal,8\na,5\nb,3\n", [5, 3]),
        ("Type,Length\n2x4,5\n2x4,3\n2x4: 2,8\nGrand total: 2,8\n", [5, 3]),
        ("length,Aktiv\n5,WAHR\n3,FALSCH\n", [5]),
        ("length,exclude\n5,\n3,x\n", [5]),
        ("id,length,thickness,qty\na,5,1,1\nscrew,,,9\n", [5]),
        ("id,length,qty\nDoors,,\na,5,1\nid,length,qty\nb,3,1\n", [5, 3]),
    ],
)
def test_rows_that_are_no_items_go_with_a_note(text, sizes):
    found = read(text)
    assert found.sizes == sizes and len(found.rows) == len(found.lines) == len(sizes)
    assert any(note.startswith("Not packed") for note in found.notes)


def test_items_that_only_look_like_no_items_stay():
    assert read("id,size\nAlien,7\nTotal Recall,7\nUp,2\n").sizes == [7, 7, 2]
    assert read("id,size\nSide,7\nShelf: 1,7\n").sizes == [7, 7]
    assert read("length,enabled\n5,no\n", enabled="none").sizes == [5]


@pytest.mark.parametrize(
    "text, rows",
    [
        ("2,5G\t2019\n900M\t2020\n", [["2,5G", "2019"], ["900M", "2020"]]),
        ("4\tx/a/b\n8\tx/a\n4\tx/c\n12\tx\n12\ttotal\n", [["4", "x/a/b"], ["4", "x/c"]]),
        ("4\tx/a\n4\tx/\n8\ty\n", [["4", "x/a"], ["8", "y"]]),
        ('5\t"a", b.mov\n', [["5", '"a", b.mov']]),
        ("4096 .\n30 ./a  b, c;d.mov\n", [["30", "./a  b, c;d.mov"]]),
        ("./a b 30\n./c 5\n", [["30", "./a b"], ["5", "./c"]]),
        (
            f"total 8\n{LS} 1.5K May  1  2020 a  1\nd{LS[1:]} 4.0K May  1 10:00 d\n",
            [["1.5K", "a  1"]],
        ),
        (f"./d:\ninsgesamt 4\n{LS} 12 21. Dez 10:00 a\n", [["12", "./d/a"]]),
        (f"total 4 \n{LS} 12 May  1 10:00\xa0\x1b[01;32ma\x1b[0m\n", [["12", "a"]]),
        (f" 7  4 d{LS[1:]} 4096 May  1 10:00 .\n 8  4 {LS} 12 May  1 10:00 ./a\n", [["12", "./a"]]),
        (f"{LS} 12 2020-05-01 10:00 a\n", [["12", "a"]]),
    ],
)
def test_a_listing_gives_whole_names_and_no_folders(text, rows):
    assert read(text).rows == rows


def test_files_that_du_counts_only_in_their_folder_are_pointed_out():
    assert "du -a" in read("300\t./a\n900\t.\n").notes[-1]


def test_a_huge_cell_passes_and_the_limit_is_put_back():
    limit = csv.field_size_limit()
    assert len(read(f"id,size\n{'a' * 10**6},5\n").rows[0][0]) == 10**6
    assert csv.field_size_limit() == limit


def test_cells_of_any_type_are_tolerated():
    rows = [[5, [1], True, None], [3, {"a": 1}, False, "m"], [[2], None, True, []]]
    table = Table(rows, [1, 2, 3], ["size", "tags", "enabled", "unit"])
    with pytest.raises(InputError, match="row 3"):
        items_of(table, ReadOptions()).exact(9)
