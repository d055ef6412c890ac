"""Files as people save them."""

import io
import random
import zipfile
from decimal import Decimal

import numpy as np
import openpyxl
import pytest

from jaxpack import InputError
from jaxpack.formats.table import ReadOptions
from jaxpack.tables.items import read_file


@pytest.fixture
def read(tmp_path):
    def read(content, capacity=10**7, **options):
        path = tmp_path / "items"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        found = read_file(path, ReadOptions(**options), capacity)
        for instance in found:
            instance.exact(capacity)
        return found[0]

    return read


def items(found):
    counts = found.counts or [1] * len(found.sizes)
    return [
        float(size)
        for size, count in zip(found.sizes, counts, strict=True)
        for _ in range(int(count))
    ]


def workbook(*sheets):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for number, rows in enumerate(sheets):
        sheet = book.create_sheet(f"page {number}")
        for row in rows:
            sheet.append(row)
    book.save(stream)
    return stream.getvalue()


def npy(array):
    stream = io.BytesIO()
    np.save(stream, array)
    return stream.getvalue()


SAME = [
    "id,length,qty\na,1200.5,2\nb,80,1\n",
    "ID,LENGTH,QTY\r\na,1200.5,2\r\n\r\n,,\r\nb,80,1",
    "id,length,qty\ra,1200.5,2\rb,80,1\r",
    "Cut list for 12 May\n\nPart;Länge (mm);Stück\na;1200,5;2\nb;80;1\n",
    "Order;4711\nPart;Länge;Anzahl\na;1.200,5;2\nb;80;1\nSumme;2.481;3\n",
    "sep=;\nid;length;qty\na;1 200,5;2\nb;80;1\n",
    'id,length,qty\n"a, b","1,200.5",2\n"c\nd", 80 ,1.0\n',
    "id\tsize\tcount\na\t1200.5\t2\nb\t80\t1\n",
    "id | size | count\na | 1200.5 | 2\nb | 80 | 1\n",
    "name   size  count\na      1200.5  2\nb      80    1\n",
    "名称,长度,数量\n甲,１２００．５,2\n乙,80,1\n",
    ",length,qty,,\n0,1200.5,2,,\n1,80,1,,\n",
    "Nosaukums,Garums\na,1200.5\nb,1200.5\nc,80\n",
    "Length list\nlength\n1200.5\n1200.5\n80\n",
    "a,1200.5\nb,1200.5\nc,80\n",
    "1200.5\n1200.5\n80",
    "id,length\na,1200.5 mm\nb,1200.5mm\nc,80 mm\n",
    "1200,5\n1200,5\n80\n",
    "size\n1200,5\n1200,5\n80,0\n",
    "1200.5, 1200.5, 80\n",
    "1200.5 1.2005e3 80\n",
    "[1200.5, 1200.5, 80]",
    '{"a": 1200.5, "a": 1200.5, "c": 80}',
    '[{"Size": 1200.5, "Quantity": 2, "tags": [1]}, {"Size": "80", "Quantity": 1}]',
    '{"size": 1200.5}\n{"size": 1200.5}\n{"size": 80}\n',
    '{"capacity": 2000, "items": [1200.5, 1200.5, 80]}',
    '{"sizes": [1200.5, 80], "counts": [2, 1]}',
    '{"a": {"size": 1200.5, "qty": 2}, "b": {"size": 80, "qty": 1}}',
    '{"length": {"0": 1200.5, "1": 80}, "qty": {"0": 2, "1": 1}}',
    '{"id": {"0": "a", "1": "b"}, "length": {"0": 1200.5, "1": 80}, "qty": {"0": 2, "1": 1}}',
    '{"length": {"a": 1200.5, "b": 1200.5, "c": 80}}',
    '{"Garums": {"0": 1200.5, "1": 1200.5, "2": 80}}',
    '{"columns": ["qty", "length"], "index": [0, 1], "data": [[2, 1200.5], [1, 80]]}',
    ",0\n0,1200.5\n1,1200.5\n2,80\n",
    "id,length\na,1200.5 mm\nb,1200.5 mm\nc,80 mm\nTotal,\n",
    "1\n first\n 2000.0 3 2\n1200.5\n1200.5\n\n80",
    "2\r\n2000\r\n1200.5\t2\r\n80\t1\r\n",
    npy(np.array([1200.5, 1200.5, 80], ">f4")),
    npy(np.array([(1200.5, 2), (80, 1)], [("size", "f8"), ("count", "i4")])),
    workbook(
        [["Notes"]], [["Cut list"], [], [None, "Length", "Qty"], [None, 1200.5, 2], [None, "80", 1]]
    ),
]


@pytest.mark.parametrize("content", SAME, ids=range(len(SAME)))
def test_every_form_gives_the_same_items(read, content):
    assert items(read(content)) == [1200.5, 1200.5, 80]


@pytest.mark.parametrize(
    "odd, message",
    [
        ("TBD", r"^row 3 \('b'\): 'TBD' is not a number\. "),
        ("1.2 kg", r"row 3 \('b'\): '1.2 kg' measures weight"),
        ("450", r"row 3 \('b'\): '450' is not in the unit of '700 mm'"),
    ],
)
def test_the_odd_cell_among_units_is_the_one_named(read, odd, message):
    with pytest.raises(InputError, match=message):
        read(f"id,length\na,700 mm\nb,{odd}\nc,800 mm\n")


@pytest.mark.parametrize(
    "encoding, header, name",
    [
        (e, "Teil;Größe", "Tür")
        for e in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    ]
    + [
        ("cp1251", "Название;Длина", "Стойка боковая"),
        ("cp932", "名前;長さ", "たなの板"),
        ("gbk", "名称;长度", "稻冰"),
        ("cp1250", "Nazwa;Długość", "półka"),
    ],
)
def test_encodings(read, encoding, header, name):
    found = read(f"{header}\r\n{name};12,5\r\n007;3\r\n".encode(encoding))
    assert found.header == header.split(";") and found.rows == [[name, "12,5"], ["007", "3"]]
    assert found.sizes == [Decimal("12.5"), 3]


@pytest.mark.parametrize(
    "content, options, sizes",
    [
        ("size\n1,200\n800\n", {"decimal": "point"}, [1200, 800]),
        ("size\n1,200\n800\n", {"decimal": "comma"}, [1.2, 800]),
        ("size\n1,200\n2,5\n", {}, [1.2, 2.5]),
        ("size\n1,200\n1,200,000\n", {}, [1200, 1200000]),
        ("size\n1.200\n2\n0.125\n", {}, [1.2, 2, 0.125]),
        ("12,2\n13,1\n", {"size": "1", "quantity": "2"}, [12, 12, 13]),
        ("12,2\n13,1\n", {"decimal": "comma"}, [12.2, 13.1]),
        ("a,b\n1,2\n", {"size": "B"}, [2]),
        ("size,count\n5,2\n", {"quantity": "none"}, [5]),
        ("2\n10\n3\n4\n", {"format": "table"}, [2, 10, 3, 4]),
        ("2\n10\n3\n4\n", {"capacity": None}, [3, 4]),
        ("2\n10\n30\n4\n", {}, [2, 10, 30, 4]),
        ("0\n10\n", {"capacity": 10}, [0, 10]),
        ("100,200,300", {}, [100, 200, 300]),
        ("120,250,300,400\n500,600\n700\n", {}, [120, 250, 300, 400, 500, 600, 700]),
        ("Door,23 1/2\nShelf,11.75\nTop,3/8\n", {}, [23.5, 11.75, 0.375]),
        ("24 1/2\n20 1/2\n", {}, [24.5, 20.5]),
        ("qty length\n2 800\n1 600\n", {}, [800, 800, 600]),
        ("Length (mm)\n2 800\n1 600\n", {}, [2800, 1600]),
        ("Part,Length,2024,1st cut\nA,100,2,y\n", {}, [100]),
        ("length,Qty needed\n100,2 pcs\n", {}, [100, 100]),
        ("name,length\nA,100.4\nB,200.4\nTotal length,301\n", {}, [100.4, 200.4]),
        ("Part,Cut,Qty\nA,5,2\n", {}, [5, 5]),
        ('{"capacity": 10, "a": 3}', {"capacity": None}, [3]),
        ("file,bytes\nls,5\ncat,6\nsum,7\n", {}, [5, 6, 7]),
        ("file,bytes\nls,5\ncat,6\nSum,11\n", {}, [5, 6]),
        (",length\n0,5\n1,6\n", {}, [5, 6]),
        ("id,length,word_count\n1,5,2\n", {}, [5]),
        ("id,word_count\n1,2\n", {}, [2]),
        ('{"id": 7, "length": 5, "qty": 2}', {}, [5, 5]),
        ('{"length": 7, "name": 5, "door": 2}', {}, [7, 5, 2]),
        ("id,size\na,5\nb,6\nＳｕｂｔｏｔａｌ,11\nc,2\n", {}, [5, 6, 2]),
        ("size\n", {}, []),
        ("[]", {}, []),
    ],
)
def test_what_settles_a_reading(read, content, options, sizes):
    assert items(read(content, **options)) == sizes


@pytest.mark.parametrize(
    "content, message",
    [
        ("size\n800\n1,200\n", "row 3: '1,200' is ambiguous"),
        ('id,size\na,"1,200"\nb,3.5\n', "row 2.*ambiguous"),
        ("id;size\na;1.200\n", "ambiguous"),
        ("1.200\n800\n", "ambiguous"),
        ("1,200\n2,400\n", "ambiguous"),
        ("1,200", "ambiguous"),
        ("id,size\na,1,200\n", "row 2 has more cells"),
        ("size\n1,5\n2.5\n", "row 3.*decimal"),
        ("length,weight\n1,2\n", "which column.*'length', 'weight'"),
        ("a,b\n1,2\n", "Set size"),
        ("id,size\na,5\nb,-1\n", r"row 3 \('b'\): -1 is negative"),
        ("size\nNaN\n", "row 2: NaN"),
        ("5\ninf\n", "row 2"),
        ("id,size\na,abc\nb,5\n", "row 2.*'abc' is not a number"),
        ("foo,bar\na,abc\nb,5\n", "row 2"),
        ("12x\n5\n", "row 1"),
        ("A,TBD\nB,5\n", "row 1"),
        ("N/A\n5\n", "row 1"),
        ("A,100\nB,200\nname,length\nC,300\n", "row 3"),
        ("Part,mm\nRail,1200\nPost,800\n\nLength,Qty\n6000,3\n", "row 5"),
        ("Part,L,Width\nA,1200,90\n", "which column"),
        ("Part,Stock length,Other\nA,6000,900\n", "which column"),
        (workbook([["length"], ["=100*2"], [300]]), "never computed, in A2"),
        ("", "empty, as after a failed export"),
        ("size" + ",x" * 999 + "\n5,1" * 100_001, "cells"),
        ("id,size\na,5 mm\nb,5 cm\n", "ambiguous beside amounts in mm and cm"),
        ("id,size\na,5\nb,\n", "row 3"),
        ("size,qty\n5,1.5\n", "row 2.*not a count"),
        ("size\n1e999999\n", "60 digits"),
        ("[1e999999]", "60 digits"),
        ("size,qty\n5,1e15\n", "too many"),
        ('id,size\n"a,5\nb,6\n', "quotation"),
        ("[1, 2", "not valid JSON"),
        ("[1, 2,\n]", "a comma follows the last entry"),
        ("[1, null]", "row 2"),
        ("[true]", "row 1"),
        ("2\n10\n3\n4\n", "format=bpplib or format=table"),
        ("1\nname\n100 99999999999 1\n5\n", "line 3 promises 99,999,999,999"),
        ("1\nname\n100 2 1\n5\nx\n", "line 5"),
        (b"\xd0\xcf\x11\xe0", "old or locked Excel"),
        (b"PK\x03\x04junk", "not a readable .xlsx"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\r\0\0IHDR", "not a text"),
        (npy(np.arange(3)).replace(b"(3,), }          ", b"(99999999999,), }"), "claims more"),
        (npy(np.array([None])), "not a plain NumPy"),
    ],
    ids=lambda value: ascii(value)[:30],
)
def test_what_cannot_be_read_is_named(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_one_stray_byte_does_not_garble_utf_8(read):
    found = read("id,size\nTürgriffö,5\n".encode() + b"a\xe9,6\n")
    assert found.rows[0][0] == "Türgriffö" and "damaged" in found.notes[0]


def test_a_zip_bomb_is_refused(read, monkeypatch):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(2**21))
    monkeypatch.setattr("jaxpack.formats.readers.xlsx.MAX_FILE_BYTES", 2**20)
    with pytest.raises(InputError, match="unpacks to over"):
        read(stream.getvalue())


def test_choices_that_could_be_wrong_are_noted(read):
    assert "set quantity" in read("size,skaits\n5,2\n").notes[0]
    assert "set quantity" in read("Longueur;Nombre\n5;2\n").notes[0]
    assert "Row 1 ('A') was taken for a heading" in read("A,\nB,5\n").notes[0]
    assert "Row 3 is packed" in read("id,size\na,5\nTotal Recall,4\nb,1\n").notes[0]
    assert "Row 4 is packed" in read("id,size\na,5\nb,4\n,9\n").notes[0]
    assert "set enabled" in read("id,size,Cut?\na,5,no\nb,4,yes\n").notes[0]
    assert "kerf" in read('{"kerf": 3, "items": [5]}').notes[0]
    assert "cp1252" in read("Größe\n5\n".encode("cp1252")).notes[0]
    assert "format=table" in read("2\n10\n3\n4\n", capacity=10).notes[0]


def test_or_librarys_decimals_scale_exactly(public_data):
    instances = read_file(public_data / "orlib/binpack8.txt", ReadOptions())
    assert len(instances) == 20
    for exact, capacity in (instance.exact() for instance in instances):
        assert capacity == 1000 and np.dot(exact.sizes, exact.counts) == 167_000


def test_any_bytes_give_items_or_a_clear_error(read):
    rng, outcomes = random.Random(0), set()
    words = [
        *"0123456789,,;;\t\n\n\n\r\"' .-+e[]{}:|\0\ufeffé²٣=",
        "size",
        "qty",
        "id",
        "total",
        "nan",
        "sep=",
        "1e999999",
        "1e" + "9" * 30,
        "9" * 5000,
        "null",
    ]
    for turn in range(6000):
        if turn % 2:
            content = "".join(rng.choices(words, k=rng.randrange(25))).encode()
        else:
            content = rng.choice(SAME)
            content = bytearray(content.encode() if isinstance(content, str) else content)
            for _ in range(rng.randrange(1, 4)):
                at = rng.randrange(len(content) + 1)
                content[at : at + rng.randrange(4)] = rng.choice(
                    [rng.choice(words).encode(), rng.randbytes(1), b""]
                )
        try:
            found = read(
                content,
                capacity=rng.choice([None, 5000]),
                size=rng.choice([None, None, "1", "size"]),
            )
            outcomes.add(len(found.sizes) == len(found.rows))
        except InputError as error:
            outcomes.add("error")
            assert 10 < len(str(error)) < 3000
    assert outcomes == {True, "error"}
