"""Instances in pickles and .npz files, and the message for data in a Python module."""

import collections
import gzip
import os
import pickle
import random
import re
import subprocess
import sys

import numpy as np
import pytest

from jaxpack import Data, InputError
from jaxpack.data.settings import Shard
from jaxpack.data.streams import stream
from jaxpack.formats.table import ReadOptions
from jaxpack.tables.items import read_file

ROWS = np.array([[7, 3, 6, 2, 5], [1, 9, 4, 4, 8]])
SHIPPED = {
    **{
        f"test_{at}": {"capacity": 10, "num_items": 5, "items": row.astype(np.int32)}
        for at, row in enumerate(ROWS)
    },
    "l1_bound": np.float64(3),
}


def read(path, **options):
    found = read_file(path, ReadOptions(**options))
    return [([float(size) for size in one.sizes], one.capacity) for one in found]


def pickled(tmp_path, content, protocol=4):
    (tmp_path / "a.pkl").write_bytes(pickle.dumps(content, protocol))
    return tmp_path / "a.pkl"


def expected(*capacities):
    return list(zip(ROWS.tolist(), capacities, strict=True))


@pytest.mark.parametrize("protocol", range(6))
@pytest.mark.parametrize(
    ("content", "capacities"),
    [
        (SHIPPED, (10, 10)),
        (collections.OrderedDict(SHIPPED), (10, 10)),
        (collections.defaultdict(dict, SHIPPED), (10, 10)),
        (
            {at: {"items": tuple(r), "capacity": np.int64(10)} for at, r in enumerate(ROWS)},
            (10, 10),
        ),
        ([(ROWS[0].astype(">i2"), 10), (ROWS[1].tolist(), 12.0)], (10, 12)),
        ({"capacity": 10, "instances": list(ROWS.astype(np.float32))}, (10, 10)),
        ({"capacity": np.array([10, 12]), "demands": np.asfortranarray(ROWS)}, (10, 12)),
        ({"items": list(ROWS), "capacities": np.array([[10], [12]]), "lengths": [5, 5]}, (10, 12)),
        ([(10, row) for row in ROWS], (10, 10)),
        ((ROWS, 10), (10, 10)),
        (list(ROWS), (None, None)),
        (ROWS[..., None], (None, None)),
        (ROWS, (None, None)),
    ],
)
def test_a_pickle_of_any_protocol_gives_its_instances(tmp_path, content, capacities, protocol):
    assert read(pickled(tmp_path, content, protocol)) == expected(*capacities)


def test_a_shipped_set_has_its_names_and_no_notes_even_gzipped(tmp_path):
    (tmp_path / "set").write_bytes(gzip.compress(pickle.dumps(SHIPPED)))
    found = read_file(tmp_path / "set", ReadOptions())
    assert [(one.name, one.notes) for one in found] == [("test_0", []), ("test_1", [])]


def test_a_note_says_when_a_setting_replaces_the_files_capacity(tmp_path):
    for capacity, said in (10.0, []), (12, ["data.capacity takes the place of its own, 10."]):
        notes = []
        list(
            stream(
                Data(path=pickled(tmp_path, SHIPPED), capacity=capacity), 0, Shard(), notes.append
            )
        )
        assert [note.partition(": ")[2] for note in notes] == said


def test_floats_keep_the_digits_that_they_show(tmp_path):
    path = pickled(tmp_path, {"capacity": 0.3, "items": np.float32([0.1, 0.2])})
    (chunk,) = stream(Data(path=path), 0, Shard(), print)
    assert chunk.batch.volumes.tolist() == chunk.batch.capacities.tolist() == [3]


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
@pytest.mark.parametrize(
    ("arrays", "capacities"),
    [
        ({"demands": ROWS}, (None, None)),
        ({"items": ROWS, "capacity": 10, "seed": 1}, (10, 10)),
        ({"sizes": ROWS * 1.0, "capacity": [10, 12]}, (10, 12)),
        ({"instances": np.fromiter(ROWS, object), "capacity": 10}, (10, 10)),
        ({"items": np.fromiter(ROWS, object), "capacity": 10, "opt": [3, 3]}, (10, 10)),
        ({"items": np.pad(ROWS, [(0, 0), (0, 2)]), "lengths": [5, 5]}, (None, None)),
        ({"data": SHIPPED}, (10, 10)),
    ],
)
def test_an_npz_file_gives_its_instances(tmp_path, save, arrays, capacities):
    save(tmp_path / "a.npz", **arrays)
    assert read(tmp_path / "a.npz") == expected(*capacities)


def test_arrays_that_could_be_items_or_instances_get_a_question(tmp_path):
    for arrays in {"a": ROWS[0], "b": ROWS[1]}, {"a": ROWS.T}:
        np.savez(tmp_path / "a.npz", **arrays)
        with pytest.raises(InputError, match="format=rows"):
            read(tmp_path / "a.npz")
    assert len(read(tmp_path / "a.npz", format="rows")) == 5
    assert read(tmp_path / "a.npz", size="1") == expected(None, None)[:1]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ({"items": ROWS, "lengths": [5, 3]}, "do not have the lengths"),
        ({"items": ROWS, "capacity": [10, 10, 10]}, "2 instances and 3 capacities"),
        ({"sizes": ROWS, "demands": ROWS}, "lists where sizes should be"),
        (np.ones((2, 6, 2)), "shape"),
    ],
)
def test_rows_are_never_taken_for_something_else(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(pickled(tmp_path, content))


def test_one_pair_is_an_instance_and_token_lists_are_items(tmp_path):
    assert read(pickled(tmp_path, (ROWS[0], 10))) == expected(10, 10)[:1]
    one = {"items": ROWS[0], "capacity": np.array([10])}
    assert read(pickled(tmp_path, one)) == expected(10, 10)[:1]
    assert read(pickled(tmp_path, {"input_ids": list(ROWS)})) == [([5, 5], None)]


class Calling:
    def __init__(self, *call):
        self.call = call

    def __reduce__(self):
        return self.call


@pytest.mark.parametrize("protocol", [0, 2, 5])
def test_nothing_that_a_pickle_names_is_called(tmp_path, protocol):
    trap = Calling(os.mkdir, (str(tmp_path / "made"),))
    np.savez(tmp_path / "a.npz", items=np.array([trap], object))
    for path in pickled(tmp_path, {"items": trap}, protocol), tmp_path / "a.npz":
        with pytest.raises(InputError, match=r"mkdir.*runs nothing"):
            read(path)
    assert not (tmp_path / "made").exists()


def test_nothing_that_a_pickle_names_is_imported(tmp_path):
    (tmp_path / "a.pkl").write_bytes(b"cthis\ns\n.")
    with pytest.raises(InputError, match=r"this\.s"):
        read(tmp_path / "a.pkl")
    assert "this" not in sys.modules


def test_endless_and_doubled_pickles_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("jaxpack.formats.readers.python_data._MAX_VALUES", 20_000)
    circle, bomb = [], [1]
    circle.append(circle)
    for _ in range(40):
        bomb = [bomb] * 3
    for content, message in (circle, "too deep"), (bomb, "over 40,000,000 values"):
        with pytest.raises(InputError, match=message):
            read(pickled(tmp_path, content))
    (tmp_path / "a.pkl").write_bytes(pickle.dumps(SHIPPED) * 2)
    with pytest.raises(InputError, match="one dump"):
        read(tmp_path / "a.pkl")


@pytest.mark.parametrize("name", ["a.pkl", "a.npz"])
def test_a_damaged_file_is_read_or_refused_and_a_short_one_is_refused(tmp_path, name):
    pickled(tmp_path, SHIPPED)
    np.savez_compressed(tmp_path / "a.npz", demands=ROWS, capacity=10)
    whole, rng, refused = (tmp_path / name).read_bytes(), random.Random(0), 0
    for _ in range(300):
        data = bytearray(whole)
        data[rng.randrange(len(data))] = rng.randrange(256)
        (tmp_path / name).write_bytes(data)
        try:
            read(tmp_path / name)
        except InputError:
            refused += 1
        (tmp_path / name).write_bytes(whole[: rng.randrange(50, len(whole))])
        with pytest.raises(InputError):
            read(tmp_path / name)
    assert refused > 50


def test_the_recipe_for_a_module_works_and_keeps_its_sets_apart(tmp_path):
    instance = {"capacity": 10, "num_items": 2, "items": (7, 3)}
    lines = (
        "datasets = {}",
        *(f"datasets[{key!r}] = {dict.fromkeys('ab', instance)}" for key in "XY"),
    )
    (tmp_path / "data.py").write_text("\n".join(lines))
    with pytest.raises(InputError, match="never runs") as refusal:
        read(tmp_path / "data.py")
    (recipe,) = re.findall(r'python -c "(.*)"', str(refusal.value))
    subprocess.run([sys.executable, "-c", recipe], cwd=tmp_path, check=True)
    chunks = stream(Data(path=tmp_path / "data.pkl"), 0, Shard(), print)
    assert [(chunk.set_name, len(chunk.batch)) for chunk in chunks] == [
        ("data/X", 2),
        ("data/Y", 2),
    ]


@pytest.mark.parametrize(
    "instance",
    [
        lambda sizes: {"capacity": 10, "num_items": 6, "items": sizes},
        lambda sizes: (sizes, 10),
        lambda sizes: sizes,
        np.ndarray.tolist,
    ],
)
def test_a_dict_of_ten_sets_gives_ten_sets_however_an_instance_is_held(tmp_path, instance):
    sets = {
        f"set {n}": {f"test_{i}": instance(np.full(6, n)) for i in range(3)} | {"l1_bound": 1.5}
        for n in range(1, 11)
    }
    chunks = stream(Data(path=pickled(tmp_path, sets), capacity=10), 0, Shard(), print)
    found = [(chunk.set_name.partition("/")[2], chunk.batch.volumes.tolist()) for chunk in chunks]
    assert found == [(f"set {n}", [6 * n] * 3) for n in range(1, 11)]
