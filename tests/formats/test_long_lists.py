"""Long tables are held and written by columns, and must give what short ones give."""

import tracemalloc

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from jaxpack import InputError, pack_table
from jaxpack.formats.long_rows import LongRows
from jaxpack.formats.table import ReadOptions
from jaxpack.reports.plans.item_rows import write_rows
from jaxpack.tables.items import read_file

TABLES = {
    "plain": "5\n3\n\n5\n2.5\n",
    "wrapped": "1 2 3 4 5\n6 7\n",
    "messy": 'Job 7\n\nid %s;length;qty;\n"a;\n""b";1,5;2;\n=1+1;2;0\nid %s;length;qty\n'
    "Tür;3;1;\nnone;;\nTotal;6;3;\n",
    "units": "part,length,material,enabled\n,m,,\na,1,oak,yes\nb,50 cm,ash,yes\nc,9,ash,no\n",
    "unit column": "length,unit\n1,m\n1,cm\n2,m\n",
}


@pytest.fixture
def as_long(monkeypatch):
    def as_long():
        monkeypatch.setattr("jaxpack.formats.readers.delimited.LONG_ROWS", 0)
        monkeypatch.setattr("jaxpack.formats.readers.row_batches._BATCH_ROWS", 2)
        monkeypatch.setattr("jaxpack.formats.long_rows._LISTED", 0)

    return as_long


def written(source, endings=("csv", "json", "jsonl", "parquet"), capacity=9):
    plan = pack_table(source, capacity=capacity)
    outputs = [source.with_name(f"out.{ending}") for ending in endings]
    for output in outputs:
        write_rows(output, plan._order.items, plan.packing)
    files = [pq.read_table(p) if p.suffix == ".parquet" else p.read_bytes() for p in outputs]
    return type(plan._order.items.rows), plan.notes, *files


@pytest.mark.parametrize("name", TABLES)
def test_a_long_text_gives_what_a_short_one_does(tmp_path, as_long, name):
    (source := tmp_path / "in").write_text(TABLES[name], "utf-8")
    capacity = "9m" if "unit" in name else 9
    short = written(source, capacity=capacity)
    as_long()
    assert short[0] is list and written(source, capacity=capacity) == (LongRows, *short[1:])


@pytest.mark.parametrize(
    "text, message",
    [
        ('id,size\n"a\nb",1\n\nc,1\nd,x\n', r"row 6 \('d'\): 'x' is not a number"),
        ("id,size\na,1\nb,1,\nc,1,2\n", "row 4 has more cells"),
        ('id,size\na,1\nb,1\n"c"d,1\n', "row 4: .*quotation marks"),
    ],
)
def test_a_fault_in_a_long_text_is_named_by_its_line(tmp_path, as_long, text, message):
    (source := tmp_path / "in").write_text(text)
    as_long()
    with pytest.raises(InputError, match=message):
        pack_table(source, capacity=9)


def test_arrays_and_parquet_are_written_by_columns(tmp_path, monkeypatch):
    monkeypatch.setattr("jaxpack.formats.readers.arrow_items._SAMPLE_ROWS", 1)
    sizes = np.array([2.1, 0.5], np.float32)
    np.save(tmp_path / "in.npy", sizes)
    *_, text, table = written(tmp_path / "in.npy", ["csv", "parquet"])
    assert text == b"size,bin\r\n2.1,0\r\n0.5,0\r\n" and table["size"].to_pylist() == [2.1, 0.5]
    columns = {"id": ["=a,b", None], "size": sizes, "qty": [1, 2]}
    pq.write_table(pa.table(columns), tmp_path / "in")
    *_, text, lines = written(tmp_path / "in", ["csv", "jsonl"])
    assert text == b'id,size,qty,bin\r\n"\'=a,b",2.1,1,0\r\n,0.5,1,0\r\n,0.5,1,0\r\n'
    assert lines.splitlines()[2] == b'{"id": null, "size": 0.5, "qty": 1, "bin": 0}'


def test_a_long_text_takes_little_more_memory_than_its_file(tmp_path, monkeypatch):
    monkeypatch.setattr("jaxpack.formats.readers.delimited.LONG_ROWS", 1000)
    monkeypatch.setattr("jaxpack.formats.long_rows._LISTED", 1000)
    rows = "".join(f"item{i},{i % 10}\n" for i in range(2000))
    (source := tmp_path / "in").write_text(f"id,size\n{rows}")
    read_file(source, ReadOptions())  # What is cached for the process must not count.
    tracemalloc.start()
    (items,) = read_file(source, ReadOptions())
    held, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert items.sizes[-1] == 9 and held < 4 * len(rows)
