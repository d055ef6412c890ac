"""The readers of .vbp, .2bp, MPV and thpack files."""

import gzip

import pytest

from jaxpack import Data, InputError
from jaxpack.data.optima import read_optima
from jaxpack.formats.benchmarks.files import geometry_of, read_multi_file

VBP = "2\n10 20\n3\n6 5 2\n1 -2 1\n6 5 1\n"
TWO_BP = (
    " 1  PROBLEM CLASS\n 2  N. OF ITEMS\n 4 9  RELATIVE AND ABSOLUTE N.\n 10 30  HBIN,WBIN\n"
    " 9 25  H(I),W(I),I=1,...,N\n 2 4\n\n"
)
MPV = "2 10 20 30\n1 2 3\n10 20 30\n"
THPACK = "1\n7 2502505\n10 6 16\n2\n1 2 0 6 0 8 1 20\n2 6 1 9 12 1 50\n"


def read(tmp_path, text, name="set.txt"):
    (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return read_multi_file(tmp_path / name)


@pytest.mark.parametrize(
    "saved",
    [
        str.encode,
        lambda text: text.replace("\n", "\r\n").replace(" ", "\t").encode("utf-16"),
        lambda text: gzip.compress(text.strip().encode("utf-8-sig")),
    ],
)
@pytest.mark.parametrize(
    "text, geometry, name, room, sizes, counts",
    [
        (VBP, "vectors", "set", [10, 20], [[1, 0], [6, 5]], [1, 3]),
        (TWO_BP, "rectangles", "set.txt_2_4", [30, 10], [[4, 2], [25, 9]], [1, 1]),
        (MPV, "boxes", "set", [10, 20, 30], [[1, 2, 3], [10, 20, 30]], [1, 1]),
        (THPACK, "boxes", "set_7", [10, 6, 16], [[2, 6, 8], [6, 9, 12]], [20, 50]),
    ],
)
def test_each_format_is_known_by_its_content(
    tmp_path, saved, text, geometry, name, room, sizes, counts
):
    (one,) = read(tmp_path, saved(text))
    batch = one.batch()
    assert (geometry_of(tmp_path / "set.txt"), batch.geometry, one.name) == (
        geometry,
        geometry,
        name,
    )
    found = batch.capacities, batch.sizes, batch.counts
    assert [part[0].tolist() for part in found] == [room, sizes, counts]


def test_thpacks_flags_say_which_sides_may_be_vertical(tmp_path):
    (one,) = read(tmp_path, THPACK)
    assert one.batch().turns[0].tolist() == [[True, False, True, False, False, False], [True] * 6]
    assert one.notes == ["Line 6 lacks a flag, which is read as 1."]
    with pytest.raises(InputError, match="line 6: the item 6x9x12 does not fit the bin 10x6x16"):
        one.batch(rotate=False)


@pytest.mark.parametrize(
    "text, message",
    [
        (VBP[:-6], "ends after line 5"),
        (VBP + "1 1 1\n", "line 7: more follows"),
        (VBP.replace("1 -2 1", "1 2.5 1"), "line 5: expected 2 sizes and a count"),
        (VBP.replace("1 -2 1", "1 2 -1"), "line 5: the count must be from 0"),
        (VBP.replace("10 20", "10 99999999"), "line 2: .* to 16,777,216"),
        (TWO_BP.replace(" 2 4", " 0 4"), "line 6: .* from 1"),
        (TWO_BP.replace(" 2  N.", " 3  N.") + TWO_BP, "line 8: expected a height and a width"),
        (THPACK.replace("6 1 9 12 1 50", "6 1 9 1 12 1"), "line 6: a number is missing"),
        (THPACK.replace("2 0 6", "2 3 6"), "line 5: flags must be from 0 to 1"),
        ("5\n10\n", "not a .vbp"),
    ],
)
def test_a_damaged_file_is_refused_at_its_line(tmp_path, text, message):
    with pytest.raises(InputError, match=f"set.txt: .*{message}"):
        read(tmp_path, text)


@pytest.mark.parametrize(
    "text, settings",
    [
        ("3\n100\n40 2\n30 1\n20 5\n", {}),
        ("10 20 30 40\n50 60 70\n", {"capacity": 100}),
        (MPV, {"read": {"format": "table"}}),
    ],
)
def test_lists_of_lengths_stay_lengths(tmp_path, text, settings):
    (tmp_path / "list.txt").write_text(text)
    assert Data(path=tmp_path, **settings).problem() == "lengths"


def test_records_serve_as_optima(tmp_path):
    path = tmp_path / "best_known.csv"
    path.write_text("instance,free_oriented,free_rotation\na,8,7\n")
    assert (read_optima(path), read_optima(path, turning=True)) == ({"a": 8}, {"a": 7})
    path.write_text("set,instance,lower_bound,best_known\nP,a,5,6\n")
    assert read_optima(path) == {"a": 6}


def test_the_public_boxes(public_data):
    loads = read_multi_file(public_data / "boxes/thpack9.txt")
    assert len(loads) == 47 and loads[17].sizes[2].tolist() == [6, 9, 12]
    paths = list((public_data / "boxes/mpv").iterdir())
    assert sum(read_multi_file(path)[0].batch().items[0] for path in paths) == 40_000
