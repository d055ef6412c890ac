"""Totals are passed over, and parts that only look like totals are packed."""

import pytest

from jaxpack.errors import Unheeded
from jaxpack.formats.table import ReadOptions
from jaxpack.tables.items import read_file

HALVES = "Left half,600,1;Right half,600,1"


@pytest.fixture
def pieces(tmp_path):
    def pieces(rows):
        """Return the number of items, and whether there is a warning."""
        header = "Part,Length" + ",Qty" * (rows.split(";")[0].count(",") > 1)
        (path := tmp_path / "in.csv").write_text(f"{header};{rows}".replace(";", "\n"))
        (items,) = read_file(path, ReadOptions(), 6000)
        warned = any(isinstance(note, Unheeded) for note in items.notes)
        return sum(items.counts or [1] * len(items.sizes)), warned

    return pieces


@pytest.mark.parametrize(
    "rows, count",
    [
        (f"{HALVES};Total width rail,1200,2;Post,900,4", 8),
        (f"{HALVES};Total width rail,1200,2", 4),
        (f"{HALVES};Total width,1200,1", 3),
        (f"{HALVES};Total length,1200,2;Post,900,4", 8),
        (f"{HALVES};Rail total,1200,1;Post,900,4", 7),
        (f"{HALVES};Summe Leiste,1200,2;Post,900,4", 8),
        ("Rail,600,1;Rail total width,600,2", 3),
        ("Alien,700;Up,200;Total Recall,900", 3),
        ("a,6;b,6;Total width rail,12;c,5;d,4;Total height post,9", 6),
    ],
)
def test_a_part_that_holds_a_sum_is_packed_with_a_warning(pieces, rows, count):
    assert pieces(rows) == (count, True)


@pytest.mark.parametrize(
    "rows, count",
    [
        (f"{HALVES};Total,1200,2", 2),
        (f"{HALVES};Total length (mm),1200,2", 2),
        (f"{HALVES};Total needed,1200,", 2),
        (f"{HALVES};Hall total,1200,2;Post,900,4", 6),
        ("a,600,2;b,500,1;Total kitchen,1700,3", 3),
        ("a,6;b,6;Subtotal kitchen,12;c,5", 3),
        ("a,6;b,6;Total kitchen,12;c,5;d,4;Total bath,9", 4),
        ("a,6;b,6;Total kitchen,12;c,5;d,4;Total bath,9;Total,21", 4),
        ("a,4000;b,4000;Total needed,8000", 2),
    ],
)
def test_a_total_is_passed_over_without_a_warning(pieces, rows, count):
    assert pieces(rows) == (count, False)
