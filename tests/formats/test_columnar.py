"""Parquet, Arrow, gzip and lists of tokens, in and out."""

import datetime
import gzip
import json
import sys
import tracemalloc
from decimal import Decimal

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from jaxpack import InputError, pack_items
from jaxpack.formats.table import ReadOptions
from jaxpack.reports.plans.item_rows import check_name, write_rows
from jaxpack.tables.items import read_file

TOKENS = [[5, 6, 7, 8], [5, 6], [9, 9, 9]]
FORMS = "parquet", "feather", "arrows"


def save(path, table, rows=2):
    table = pa.table(table)
    if path.suffix == ".parquet":
        pq.write_table(table, path, row_group_size=rows)
        return path
    new = pa.ipc.new_file if path.suffix == ".feather" else pa.ipc.new_stream
    options = pa.ipc.IpcWriteOptions(compression="lz4" if path.suffix == ".feather" else None)
    with new(str(path), table.schema, options=options) as writer:
        writer.write_table(table, rows)
    return path


def load(path):
    if path.suffix == ".parquet":
        return pq.read_table(path)
    opener = pa.ipc.open_stream if path.suffix == ".arrows" else pa.ipc.open_file
    return opener(path.read_bytes()).read_all()


def read(path, **options):
    (found,) = read_file(path, ReadOptions(**options), 1000)
    return found


def convert(source, name, capacity=5, **options):
    found, output = read(source, **options), source.with_name(name)
    packing = pack_items(found.sizes, capacity, counts=found.counts, heuristic="bfd")
    check_name(output)
    write_rows(output, found, packing)
    return output


@pytest.fixture
def text(tmp_path):
    def text(content, name="in"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return text


@pytest.fixture(params=[5000, 2], ids=["by rows", "by columns"])
def either_way(request, monkeypatch):
    monkeypatch.setattr("jaxpack.formats.readers.arrow_items._SAMPLE_ROWS", request.param)


@pytest.mark.parametrize("into", FORMS)
@pytest.mark.parametrize("form", FORMS)
def test_columns_keep_their_types(tmp_path, either_way, form, into):
    columns = {
        "id": pa.array([2**64 - 1, 0, 1], pa.uint64()),
        "input_ids": pa.array(TOKENS, pa.large_list(pa.int32())),
        "score": pa.array([0.1, None, 2], pa.float32()),
        "source": pa.array(["web", "code", "web"]).dictionary_encode(),
        "seen": pa.array([1, 2, 3], pa.timestamp("ns")),
        "took": pa.array([1, 2, 3], pa.duration("ns")),
        "meta": [{"a": b"\xff"}, None, {"a": b""}],
    }
    source = save(tmp_path / f"in.{form}", pa.table(columns, metadata={"made": "here"}))
    assert list(read(source).sizes) == [4, 2, 3]
    before, after = load(source), load(convert(source, f"out.{into}"))
    assert after.drop_columns("bin").equals(before) and after.schema.metadata[b"made"] == b"here"
    first, second, third = after["bin"].to_pylist()
    assert first != second == third


@pytest.mark.parametrize("into", FORMS)
def test_quantities_repeat_rows_and_skipped_rows_stay_out(tmp_path, either_way, into):
    columns = {
        "name": pa.array(["a", "b", "c", "d"]),
        "length": pa.array([0.1, 0.2, 0.3, 0.1], pa.float32()),
        "qty": pa.array([2, 0, 1, 1], pa.int8()),
        "enabled": [True, True, False, True],
        "bin": ["w", "x", "y", "z"],
    }
    after = load(convert(save(tmp_path / "in.parquet", columns), f"out.{into}", 0.3))
    assert after["name"].to_pylist() == ["a", "a", "d"] and after["bin"].to_pylist() == [0, 0, 0]
    assert after["qty"].combine_chunks().equals(pa.array([1, 1, 1], pa.int8()))
    assert after["bin (input)"].to_pylist() == ["w", "w", "z"]


@pytest.mark.parametrize(
    "counts", [pa.array([Decimal(2)], pa.decimal128(3)), pa.array(["2"]).dictionary_encode()]
)
def test_a_quantity_of_any_type_becomes_one(tmp_path, counts):
    source = save(tmp_path / "in.arrows", {"length": [1], "qty": counts})
    ones = load(convert(source, "out.feather"))["qty"]
    assert ones.type == counts.type and list(map(int, ones.to_pylist())) == [1, 1]


def test_a_total_and_a_blank_are_seen_in_a_long_table(tmp_path, either_way):
    columns = {"name": ["a", "b", "c", "Total"], "length": [1, 2, 4, 7]}
    assert list(read(save(tmp_path / "a.parquet", columns)).sizes) == [1, 2, 4]
    columns = {"id": ["a", "b", "c"], "input_ids": [[1], [2], None]}
    with pytest.raises(InputError, match=r"row 3 \('c'\)"):
        read(save(tmp_path / "b.parquet", columns)).exact(5)


def test_row_groups_with_their_own_dictionaries_go_into_one_arrow_file(tmp_path):
    parts = [pa.table({"size": [1], "kind": pa.array([w]).dictionary_encode()}) for w in "xyx"]
    source = save(tmp_path / "in.arrows", pa.concat_tables(parts))
    assert load(convert(source, "out.feather"))["kind"].to_pylist() == ["x", "y", "x"]


def test_text_as_polars_writes_it(tmp_path):
    words = pa.array(["x", "y"], pa.string_view())
    coded = pa.DictionaryArray.from_arrays(pa.array([1, 0], pa.uint32()), words)
    source = save(
        tmp_path / "in.arrows", {"id": words, "kind": coded, "size": [1, 2], "qty": [2, 1]}
    )
    after = load(convert(source, "out.feather"))
    assert after["id"].to_pylist() == ["x", "x", "y"] and after["kind"].type == coded.type
    assert after["kind"].to_pylist() == ["y", "y", "x"]
    assert load(convert(source, "out.parquet")).to_pydict() == after.to_pydict()


def test_arrow_values_as_text(tmp_path, either_way):
    columns = {
        "input_ids": TOKENS,
        "text": ["x" * 300, "=1", None],
        "day": [datetime.date(2020, 5, 1)] * 3,
        "score": pa.array([0.1, 1, None], pa.float32()),
        "meta": [{"raw": b"hi", "ok": True}] * 3,
    }
    source = save(tmp_path / "in.parquet", columns)
    first, _, last = json.loads(convert(source, "out.json").read_text())
    assert first.pop("bin") != last["bin"] and last["text"] is last["score"] is None
    meta = {"raw": "aGk=", "ok": True}
    assert list(first.values()) == [TOKENS[0], "x" * 300, "2020-05-01", 0.1, meta]
    assert convert(source, "out.csv").read_text().splitlines()[2].startswith('"[5, 6]",\'=1,')
    assert openpyxl.load_workbook(convert(source, "out.xlsx")).active["A3"].value == "[5, 6]"


def test_text_gets_the_types_that_hold_it(text):
    lines = (
        '{"id": 12345678901234567890, "size": 2.5, "tags": [1], "mixed": 1, "ok": true}\n'
        '{"id": 1, "size": 1, "tags": [], "mixed": "007", "fine": 0.12345678901234567890123}\n'
    )
    assert load(convert(text(lines), "out.parquet")).to_pydict() == {
        "id": [12345678901234567890, 1],
        "size": [2.5, 1],
        "tags": [[1], []],
        "mixed": ["1", "007"],
        "ok": [True, None],
        "fine": [None, "0.12345678901234567890123"],
        "bin": [0, 0],
    }
    after = load(convert(text("id;length;qty\n007;1,5;2\n"), "out.arrow")).to_pydict()
    assert after == {"id": ["007"] * 2, "length": [1.5] * 2, "qty": [1, 1], "bin": [0, 0]}


@pytest.mark.parametrize("form", FORMS)
def test_a_table_without_rows(tmp_path, form):
    source = save(tmp_path / f"in.{form}", {"length": pa.array([], pa.int16())})
    assert load(convert(source, "out.parquet")).schema.types == [pa.int16(), pa.int64()]


def test_a_folder_from_save_to_disk(tmp_path):
    (folder := tmp_path / "set").mkdir()
    for name, tokens in ("b.arrow", TOKENS[:1]), ("a.arrow", TOKENS[1:]), ("cache.arrow", TOKENS):
        save(folder / name, {"input_ids": tokens})
    files = [{"filename": "b.arrow"}, {"filename": "a.arrow"}]
    (folder / "state.json").write_text(json.dumps({"_data_files": files}))
    (folder / "dataset_info.json").write_text("{}")
    stream = pa.ipc.open_stream(convert(folder, "out.arrow").read_bytes())  # as the input is
    assert stream.read_all()["input_ids"].to_pylist() == TOKENS
    for name in "a.arrow", "b.arrow":
        found = read(folder)
        with pytest.raises(InputError, match="overwrite the input"):
            write_rows(folder / name, found, pack_items(found.sizes, 5))


@pytest.mark.parametrize("form", ["parquet", "arrows"])
def test_tokens_are_not_held(tmp_path, monkeypatch, form):
    monkeypatch.setattr("jaxpack.formats.readers.files.MAX_FILE_BYTES", 10)
    monkeypatch.setattr("jaxpack.formats.readers.arrow_source.BATCH_BYTES", 1 << 16)
    lists = pa.FixedSizeListArray.from_arrays(np.zeros(6000 * 500, np.int32), 500)
    source = save(tmp_path / f"in.{form}", {"input_ids": lists}, rows=6000)
    read(save(tmp_path / "warm.parquet", {"size": [1]}))
    before = pa.total_allocated_bytes()
    tracemalloc.start()
    found, (_, peak) = read(source), tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert found.sizes.tolist() == [500] * 6000
    assert peak + pa.total_allocated_bytes() - before < lists.nbytes / 4
    assert max(batch.nbytes for batch in found.rows.source.batches()) <= 1 << 16


def test_a_file_that_changes_before_the_output_is_refused(tmp_path):
    found = read(source := save(tmp_path / "in.parquet", {"size": [1, 2]}))
    save(source, {"size": [2, 1, 3]})
    with pytest.raises(InputError, match="changed while"):
        write_rows(tmp_path / "out.parquet", found, pack_items([1, 2], 5))
    assert list(tmp_path.iterdir()) == [source]


@pytest.mark.parametrize("form", FORMS)
def test_a_file_cut_short_is_named(tmp_path, text, form):
    data = save(tmp_path / f"in.{form}", {"input_ids": TOKENS}).read_bytes()
    with pytest.raises(InputError, match="not a readable Parquet or Arrow"):
        read(text(data[:-20]))


def test_a_missing_pyarrow_names_the_remedy(tmp_path, monkeypatch):
    source = save(tmp_path / "in.parquet", {"size": [1]})
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    for attempt in read, check_name:
        with pytest.raises(InputError, match="pip install pyarrow"):
            attempt(source)


@pytest.mark.parametrize(
    "content, options, sizes",
    [
        ('{"input_ids": [5, 6]}\n{"input_ids": []}', {}, [2, 0]),
        ('{"input_ids": [5, 6, 7]}', {}, [3]),
        ('{"input_ids": [5, 6], "attention_mask": [1, 1]}', {}, [2]),
        ('{"input_ids": [[5, 6], [7]]}', {}, [2, 1]),
        ('{"labels": [[1], [0]], "input_ids": [[5, 6], [7]]}', {}, [2, 1]),
        ('[{"tokens": ["a", "b"], "label": 1, "score": 7, "weight": 3}]', {}, [2]),
        ('[{"input_ids": [5, 6], "length": 4}]', {}, [4]),
        ('[{"input_ids": [5, 6], "length": 4}]', {"size": "input_ids"}, [2]),
        ('[{"words": ["a"], "tags": [1]}]', {}, [1]),
        ('[{"Garums": 9, "tags": [1]}]', {}, [9]),
        ('[{"input_ids": [5, 6], "seq_length": 1}]', {}, [1]),
        ('[{"input_ids": [5, 6], "prompt_length": 1}]', {}, [2]),
        ('{"input_ids": [1, 2], "length": [4, 5]}', {}, [4, 5]),
        ('{"tokens": [5, 6]}', {}, [5, 6]),
        ('[{"id": "a", "input_ids": [1]}, {"id": "Total", "input_ids": [2]}]', {}, [1, 1]),
        ("PAR1,5\nPAR2,6\n", {}, [5, 6]),
    ],
)
def test_lists_give_their_lengths(text, content, options, sizes):
    assert read(text(content), **options).sizes == sizes


def test_lists_that_leave_a_doubt(text):
    assert "is not the length" in read(text('[{"input_ids": [5], "length": 4}]')).notes[0]
    with pytest.raises(InputError, match=r"which lists.*'chosen', 'rejected'"):
        read(text('[{"chosen": [5], "rejected": [1, 2]}]'))


@pytest.mark.parametrize("ending", ["csv", "tsv", "txt", "json", "jsonl"])
def test_gzip_in_and_out(text, ending):
    source = text(gzip.compress("id,size\nTür,2.5\n".encode("utf-16")), "cuts.csv.gz")
    packed, plain = convert(source, f"out.{ending}.gz"), convert(source, f"out.{ending}")
    assert gzip.decompress(packed.read_bytes()) == plain.read_bytes()
    again = read(packed)
    assert again.name == "out" and again.rows[0][0] == "Tür" and again.sizes == [Decimal("2.5")]


def test_gzip_that_is_too_large_or_damaged(text, tmp_path, monkeypatch):
    monkeypatch.setattr("jaxpack.formats.readers.files.MAX_FILE_BYTES", 1 << 20)
    with pytest.raises(InputError, match="unpacks to over 1 MiB"):
        read(text(gzip.compress(b"5\n" * (1 << 20))))
    with pytest.raises(InputError, match="damaged or cut short"):
        read(text(gzip.compress(b"5\n6\n")[:-4]))
    with pytest.raises(InputError, match="Name a file that ends in"):
        check_name(tmp_path / "out.xlsx.gz")
