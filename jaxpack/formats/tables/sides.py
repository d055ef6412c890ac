"""The sides of rectangles and boxes: which columns hold them, and cells such as 600x400."""

import re
from collections.abc import Sequence
from typing import Any

from jaxpack.errors import InputError, require, shorten
from jaxpack.formats.tables.columns import holds_amounts
from jaxpack.formats.tables.groups import attribute_of, text_of
from jaxpack.formats.tables.vocabulary import fold, role_of
from jaxpack.formats.values.cells import ListText
from jaxpack.formats.values.numerals import MAX_CHARACTERS, tidy
from jaxpack.formats.values.units import FEET_AND_INCHES, is_amount, split_heading, take_apart

# In the order of the axes: of the sides that a table has, the last is the vertical one.
_WORDS = {
    "length": """
        length lengths len l lg long länge laenge longueur longitud largo lunghezza comprimento
        lengte längd længde lengde pituus długość dlugosc délka dĺžka hossz hosszúság lungime
        duljina dužina dolžina uzunluk boy panjang chiềudài dài длина довжина дължина μήκος אורך
        الطول طول लंबाई ความยาว 长度 長度 长 長 長さ 길이
    """,
    "width": """
        width widths w wide wd breadth b breite largeur ancho anchura larghezza largura breedte
        bredd bredde leveys szerokość szerokosc šířka šírka szélesség lățime širina genişlik lebar
        chiềurộng rộng ширина πλάτος רוחב العرض عرض चौड़ाई ความกว้าง 宽度 寬度 宽 寬 幅 너비 폭 가로
    """,
    "depth": """
        depth d deep tiefe profondeur profundidad fondo profondità profundidade diepte djup dybde
        syvyys głębokość hloubka hĺbka mélység adâncime dubina globina derinlik kedalaman chiềusâu
        глубина глибина дълбочина βάθος עומק العمق गहराई ความลึก 深度 深 奥行 奥行き 깊이
    """,
    "thickness": "t",  # and the words of the group
    "height": """
        height heights h ht high höhe hoehe hauteur alto altura altezza hoogte höjd højde høyde
        korkeus wysokość wysokosc výška magasság înălțime visina višina yükseklik tinggi chiềucao
        cao высота висота височина ύψος גובה الارتفاع ارتفاع ऊंचाई ความสูง 高度 高 高さ 높이 세로
    """,
}
_SIDE_OF = {fold(word): side for side, words in _WORDS.items() for word in words.split()}
_NO_SIDES = {"edge", "edging", "band", "banding", "kante", "chant", "canto", "grain", "price"}
_BEFORE_FINISHING = re.compile(r"cut|raw|rough|zuschnitt|roh|débit|brut|outer|gross", re.I)
_INSIDE = re.compile(r"inner|inside|interior|internal|\bint\b|innen|intérieur|usable", re.I)
_OUTSIDE = re.compile(r"outer|outside|exter|\bext\b|au(?:ß|ss)en|extérieur|door", re.I)
_TIMES = re.compile(r"\s*(?:[x\u00d7*\u0445\u2715]|\bby\b)\s*", re.I)
_SPELT_SIDES = re.compile(rf"[^\W\d_x]{{1,12}}(?:{_TIMES.pattern}[^\W\d_x]{{1,12}}){{1,2}}", re.I)

Rows = Sequence[Sequence[Any]]


def side_of(heading: str) -> tuple[str | None, bool]:
    """The side that a heading names, and whether the whole heading says so, a unit aside."""
    bare = split_heading(heading)[0]
    if attribute_of(heading) == "thickness":
        return "thickness", True
    if side := _SIDE_OF.get(fold(re.sub(r"[(\[].*?[)\]]", "", bare))):
        return side, True
    words = [fold(word) for word in re.split(r"[\W_]+|(?<=[a-z])(?=[A-Z])", bare)]
    named = {_SIDE_OF.get(word) or attribute_of(word) for word in words} & set(_WORDS)
    if len(named) != 1 or role_of(heading)[0] in ("total", "quantity") or _NO_SIDES & set(words):
        return None, False
    return named.pop(), False


def split_sides(cell: Any) -> list[str] | None:
    """The sides of 600x400, 8ft x 4ft or [600, 400]. A unit at the end is that of them all."""
    if not isinstance(cell, str) or len(cell) > MAX_CHARACTERS:
        return None
    parts = cell[1:-1].split(", ") if isinstance(cell, ListText) else _TIMES.split(tidy(cell))
    written = [part for text in parts if (part := take_apart(text, "length"))]
    if len(parts) < 2 or len(written) < len(parts):
        return None
    if (last := written[-1].unit) in (None, FEET_AND_INCHES) or any(w.unit for w in written[:-1]):
        return parts
    return [f"{part.number} {last.name if last else ''}" for part in written]


def is_size(cell: Any) -> bool:
    return is_amount(cell) or split_sides(cell) is not None


def joined_columns(header: list[str], rows: Rows, free: Sequence[int]) -> list[int]:
    """The columns of cells such as 600x400. A profile of 40x40 is no size."""

    def holds_sides(i: int) -> bool:
        cells = [row[i] for row in rows if text_of(row[i])]
        joined = sum(
            (isinstance(c, ListText) and c.length < 4) or bool(split_sides(c)) for c in cells
        )
        return 2 * joined >= max(len(cells), 1)

    found = [i for i in free if attribute_of(header[i]) is None and holds_sides(i)]
    return [i for i in found if role_of(header[i])[0] != "id"] or found


def inner_columns(header: list[str], free: Sequence[int]) -> list[int]:
    """A bin's side is its inner one, wherever the table gives others too."""
    named = {i: side_of(header[i])[0] for i in free}
    ranks = {i: bool(_INSIDE.search(header[i])) - bool(_OUTSIDE.search(header[i])) for i in free}
    return [
        i
        for i in free
        if not named[i] or ranks[i] == max(ranks[j] for j in free if named[j] == named[i])
    ]


def axes_in(heading: str, count: int) -> list[int]:
    """Where each axis stands in the cells under a heading such as Size (HxWxD).

    Of a part's height and width, either may be along the grain, so they stay as written.
    """
    named = spelt_in(heading, count)
    if not named or (count == 2 and "length" not in named):
        return list(range(count))
    return [named.index(side) for side in _WORDS if side in named]


def spelt_in(heading: str, count: int) -> list[str | None]:
    for found in _SPELT_SIDES.finditer(heading):
        named = [_SIDE_OF.get(fold(word)) for word in _TIMES.split(found[0])]
        if len({*named} - {None}) == len(named) == count:
            return named
    return []


def side_columns(header: list[str], rows: Rows, free: Sequence[int]) -> dict[str, list[int]]:
    """The columns that could hold each side, in the order of the axes."""
    named = {i: side_of(header[i]) for i in free if holds_amounts([row[i] for row in rows])}
    found = {}
    for side in _WORDS:
        columns = [i for i in named if named[i][0] == side]
        # Beside a "Cutting length", a plain "Length" may be that of the finished part.
        likely = [i for i in columns if named[i][1] or _BEFORE_FINISHING.search(header[i])]
        if columns:
            found[side] = likely or columns
    return found


def choose_sides(
    header: list[str], rows: Rows, free: Sequence[int], count: int, remedy: str
) -> list[int]:
    """A column for each of `count` sides, or the one that holds them all."""
    named = side_columns(header, rows, free)
    if count == 2 or len(named) > count:  # a sheet's thickness is its group
        named.pop("thickness", None)
    columns = [i for some in named.values() for i in some]
    if len(named) == len(columns) == count:
        return columns
    if len(named) < count:
        if len(joined := joined_columns(header, rows, free)) == 1:
            return joined
        numeric = [i for i in free if holds_amounts([row[i] for row in rows])]
        if len(numeric) == count and all(header[i] == f"column {i + 1}" for i in numeric):
            return numeric
    listed = columns if len(columns) > count else range(len(header))
    raise InputError(
        f"it is not clear which columns hold the {count} sides: "
        f"{', '.join(shorten(header[i]) for i in listed[:30])}. {remedy}"
    )


def sides_in(cell: Any, count: int, where: str) -> list[str]:
    sides = split_sides(cell) or []
    require(
        len(sides) == count,
        f"{where}: {shorten(cell)} is not {count} sides, as a bin has. Write it like "
        f"{'x'.join(['600', '400', '300'][:count])}"
        f"{', with any thickness in a column of its own' * (len(sides) > count == 2)}.",
    )
    return sides
