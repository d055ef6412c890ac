"""Folders and globs of Parquet files, damaged pages, and lists within lists."""

import json

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from jaxpack import InputError, pack_table
from jaxpack.errors import Unheeded
from jaxpack.formats.table import ReadOptions
from jaxpack.reports.plans.targets import find_targets, input_files
from jaxpack.tables.inputs import read_inputs
from jaxpack.tables.items import read_file
from jaxpack.tables.settings import pack_settings


@pytest.fixture
def folder(tmp_path):
    def folder(files):
        """Each file is text, a list of lengths, or a table's columns."""
        for name, content in files.items():
            (path := tmp_path / "set" / name).parent.mkdir(parents=True, exist_ok=True)
            if isinstance(content, str):
                path.write_text(content)
            else:
                columns = {"length": content} if isinstance(content, list) else content
                pq.write_table(pa.table(columns), path)
        return tmp_path / "set"

    return folder


@pytest.fixture(params=[5000, 1], ids=["by rows", "by columns"])
def either_way(request, monkeypatch):
    monkeypatch.setattr("jaxpack.formats.readers.arrow_items._SAMPLE_ROWS", request.param)


def read(path, **options):
    return read_file(path, ReadOptions(**options))[0]


def warnings(items):
    return " ".join(note for note in items.notes if isinstance(note, Unheeded))


@pytest.mark.parametrize("pattern", ["", "*", "**", "part-*"])
def test_shards_come_in_natural_order_without_markers(folder, either_way, pattern):
    shards = {"part-10.parquet": [4], "part-2.parquet": [1, 2], "part-3": [3]}
    others = {"_SUCCESS": "", ".part-3.crc": "", "README.md": "", "_temporary/a.parquet": [9]}
    items = read(folder(shards | others) / pattern)
    assert list(items.sizes) == [1, 2, 3, 4]
    assert items.notes == ["3 files are read as one table, from part-2.parquet to part-10.parquet."]


def test_partitions_are_columns(folder, either_way, tmp_path):
    names = "lot=10/code=a%2Fb", "lot=9/code=007", "lot=__HIVE_DEFAULT_PARTITION__/code=c"
    source = folder({f"{name}/0.parquet": [size] for size, name in enumerate(names, 1)})
    pack_table(source, capacity=9, output=tmp_path / "out.parquet").write(tmp_path)
    assert pq.read_table(tmp_path / "out.parquet").to_pydict() == {
        "length": [2, 1, 3],
        "lot": [9, 10, None],
        "code": ["007", "a/b", "c"],
        "bin": [0, 0, 0],
    }


def test_order_and_width_of_columns_may_differ(folder, either_way):
    first = {"length": pa.array([5], pa.int8()), "id": [None]}
    items = read(folder({"0.parquet": first, "1.parquet": {"id": ["b"], "length": [300]}}))
    assert list(items.sizes) == [5, 300] and list(items.rows[1]) == [300, "b"]


def test_stock_may_be_sharded_and_is_never_overwritten(folder, tmp_path):
    sheet = {"length": [10], "width": [5]}
    stock = folder({"material=ash/0.parquet": sheet, "material=oak/0.parquet": sheet})
    given = {"stock": stock / "*/*.parquet", "output": stock / "material=oak/0.parquet"}
    source, settings = pack_settings([{"size": "4x4", "material": "oak"}], given)
    inputs = read_inputs(source, settings)
    assert [row.cells for row in inputs.stock] == [{"material": "ash"}, {"material": "oak"}]
    assert inputs.bin_type.geometry == "rectangles"
    with pytest.raises(InputError, match="overwrite the input"):
        find_targets(settings, input_files(settings), tmp_path)


@pytest.mark.parametrize(
    "files, message",
    [
        ({"b.parquet": {"size": [1]}}, r"b.parquet have different columns.*'length', 'size'"),
        ({"k=1/b.parquet": [1]}, r"different columns: only one has \['k'\]"),
        ({"b.parquet": ["1"]}, "b.parquet has other types"),
        ({"b.parquet": {"length": pa.array([0.1], pa.float32())}}, "b.parquet has other types"),
        ({"b.parquet": ""}, "b.parquet is not a readable Parquet"),
        ({"train-0.parquet": [1], "test-0.parquet": [1]}, "several splits: test, train"),
        ({"_delta_log/0.json": ""}, "Delta Lake"),
    ],
)
def test_shards_that_are_not_one_table(folder, files, message):
    with pytest.raises(InputError, match=message):
        read(folder({"a.parquet": [1.5]} | files))


def test_what_is_not_read_is_named(folder):
    source = folder({"a-0-of-3.parquet": [1], "a-2-of-3.parquet": [2], "more.csv": "3"})
    assert "['more.csv']" in warnings(read(source)) and "2 of the 3" in warnings(read(source))
    for pattern, message in ("*.csv", "no Parquet or Arrow files"), ("*.pq", "no file matches"):
        with pytest.raises(InputError, match=message):
            read(source / pattern)


def test_a_page_that_fails_its_checksum_is_refused(tmp_path):
    plain = {"compression": "none", "use_dictionary": False, "write_statistics": False}
    path = tmp_path / "in.parquet"
    pq.write_table(pa.table({"length": [0x4142]}), path, write_page_checksum=True, **plain)
    assert read(path).sizes == [0x4142]
    path.write_bytes(path.read_bytes().replace(b"BA\0\0", b"CA\0\0"))
    with pytest.raises(InputError, match="checksum"):
        read(path)


@pytest.fixture(params=["parquet", "jsonl", "memory"])
def lists(request, tmp_path, either_way):
    def lists(column, **settings):
        source = rows = [{"input_ids": tokens} for tokens in column]
        if request.param == "parquet":
            pq.write_table(pa.Table.from_pylist(rows), source := tmp_path / "in")
        elif request.param == "jsonl":
            (source := tmp_path / "in").write_text("\n".join(map(json.dumps, rows)))
        plan = pack_table(source, capacity=9, **settings)
        return plan.packing.loads.sum(), plan.warnings

    return lists


def test_a_nested_list_has_a_size_only_if_that_has_one_meaning(lists):
    assert lists([[[5, 6, 7]], [[5], [6]], [[]], [[5]]]) == (6, [])
    unclear = [[[5, 6, 7]], [[5, 6], [7]]]
    with pytest.raises(InputError, match=r"row 2.*'input_ids' holds lists within a list.*flatten"):
        lists(unclear)
    size, (warning,) = lists(unclear, size="input_ids")
    assert size == 3 and "Each inner list counts as 1" in warning


def test_bare_nested_lists_are_not_taken_for_headings(tmp_path):
    (source := tmp_path / "in").write_text("[[[5, 6, 7]], [[5, 6]]]")
    with pytest.raises(InputError, match="which lists to pack"):
        read(source)


def test_an_ignored_column_keeps_its_heading_and_its_role(folder, either_way):
    source = folder({"0.parquet": {"length": [1, 2], "qty": [3, 4]}})
    items = read_inputs(*pack_settings(source, {"capacity": 9, "ignore": "qty"})).items
    assert (items.header, items.counts, [*items.roles[1]]) == (["length", "qty"], None, ["unused"])
