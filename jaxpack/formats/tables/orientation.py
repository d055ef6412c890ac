"""The columns that say how a part or a box may lie, and what it weighs."""

import re
from dataclasses import replace
from typing import Any

from jaxpack.errors import InputError, require, shorten
from jaxpack.formats.tables.columns import find_column
from jaxpack.formats.tables.groups import text_of
from jaxpack.formats.tables.item_list import ItemList, ReadOptions
from jaxpack.formats.tables.measures import sides_named
from jaxpack.formats.tables.non_items import rows_named
from jaxpack.formats.tables.sides import axes_in, side_of, spelt_in
from jaxpack.formats.tables.stated_units import stated_unit
from jaxpack.formats.tables.vocabulary import fold, is_called, role_of
from jaxpack.formats.values.amounts import Amounts, read_amounts
from jaxpack.formats.values.units import split_heading

# From the most free to the least. A part that lies across is fixed, with its sides exchanged.
FREE, UPRIGHT, FIXED, ACROSS = range(4)

# What a yes and a no mean under each heading.
_HEADINGS = {
    (FREE, FIXED): """
        rotate rotation rotatable rotateable canrotate mayrotate allowrotation allowrotate
        rotationallowed turn turnable canturn mayturn ignoregrain drehbar drehen drehung pivoter
        rotar girar rotación giro ruota ruotabile rotazione rotação draaien draaibaar rotera
        obrót obracanie otáčení поворот вращение 旋转 可旋转 回転 회전
    """,
    (FIXED, FREE): """
        grain grained hasgrain graindirection graindir grainlock lockgrain grainlocked followgrain
        woodgrain grainmatters norotate norotation donotrotate lockrotation rotationlocked locked
        fixed orientation orientationlocked maserung maserrichtung faserrichtung fil sensdufil veta
        venatura veio nerf nerfrichting ådring słoje usłojenie текстура волокна 纹理 木纹 木目 결
    """,
    (UPRIGHT, FREE): """
        upright keepupright uprightonly thissideup thiswayup thisendup sideup notilt donottilt
        donottip aufrecht stehend nichtkippen debout verticale rechtop esteladoarriba некантовать
        向上 天地無用
    """,
    (FREE, UPRIGHT): "tilt tiltable cantilt tip cantip tippable kippbar kippen basculable",
}
_MEANINGS = {fold(word): pair for pair, words in _HEADINGS.items() for word in words.split()}
_CELLS = {
    FREE: "any free either all beliebig egal libre",
    UPRIGHT: "upright up thissideup thiswayup aufrecht",
    FIXED: "fixed locked lock along lengthwise lengthways längs",
    ACROSS: "across cross crosswise widthwise quer",
}
_SAID = {fold(word): state for state, words in _CELLS.items() for word in words.split()}
_NONE = {"none", "nograin", "na", "keine", "ohne", "sans"}
# These speak of the grain only if their cells do: a texture may also be a finish, such as ST9.
_PERHAPS_GRAIN = {"texture", "textur", "direction", "richtung"}
_UPRIGHT = re.compile(r"upright|(?:side|way) up", re.I)
_STACKING = re.compile(r"stack|fragile|stapel|gerbable|apilable", re.I)
_WEIGHTS = re.compile(r"(?:brutto|stück|einzel)gewicht|wt|gw|kgs?|lbs?|毛重|重さ|무게|βάρος")
_PAYLOADS = re.compile(
    r"payload|max\w*(?:weight|load|gross)|maxgewicht|(?:weight|load)(?:limit|capacity)|nutzlast|"
    r"zuladung|tragfähigkeit|chargeutile"
)
_GROSS = re.compile(r"gross|brut|\bg\W*w(?:t|eight)?\b", re.I)


def read_turns(items: ItemList, column: str | None, for_boxes: bool) -> tuple[list[int], list[int]]:
    """How each row may lie, and the columns that say so. Of several, the strictest holds."""
    columns = [i for i, text in enumerate(items.header) if _meaning(text)]
    if column is not None:
        columns = [i for i in [find_column("rotate", column, items.header)] if i is not None]
    states = [FREE] * len(items.rows)
    for i in list(columns):
        try:
            states = list(map(max, states, _turns_under(items, i, for_boxes)))
        except InputError:
            if column is not None or fold(items.header[i]) not in _PERHAPS_GRAIN:
                raise
            columns.remove(i)
            items.notes.append(f"{shorten(items.header[i])} is not taken to say how items turn.")
    return states, columns


def sheets_across(stock: ItemList) -> tuple[set[int], list[int]]:
    """The rows of stock whose grain runs along their second side, and the columns that say so."""
    try:
        states, columns = read_turns(replace(stock, notes=[]), None, for_boxes=False)
    except InputError:  # the column is then listed as not used
        return set(), []
    if across := {at for at, state in enumerate(states) if state == ACROSS}:
        lines = rows_named([stock.lines[at] for at in sorted(across)])
        stock.notes.append(f"In {lines}, the side along the grain is put first.")
    return across, columns if across else []


def _meaning(heading: str) -> tuple[int, int] | None:
    """Of a yes and a no. A grain column that went unnoticed would spoil the parts."""
    if known := _MEANINGS.get(fold(heading)):
        return known
    words = " ".join(re.split(r"[\W_]+|(?<=[a-z])(?=[A-Z])", heading)).casefold()
    if re.search(r"\bgrain\b|maserung", words) or fold(heading) in _PERHAPS_GRAIN:
        return (FREE, FIXED) if re.search(r"\b(?:no|ohne|ignor\w+)\b", words) else (FIXED, FREE)
    if re.search(r"\brotat|dreh(?:bar|en)", words):
        barred = re.search(
            r"\b(?:no|not|non|nicht|cannot|t|lock\w*|forbid\w*|dis\w+|prevent)\b", words
        )
        return (FIXED, FREE) if barred else (FREE, FIXED)
    return (UPRIGHT, FREE) if _UPRIGHT.search(words) else None


def _turns_under(items: ItemList, column: int, for_boxes: bool) -> list[int]:
    heading = items.header[column]
    yes, no = _meaning(heading) or (FREE, FIXED)
    if not _meaning(heading):
        items.notes.append(f"A yes under {shorten(heading)} is taken to let an item turn.")
    cells = [text_of(row[column]) for row in items.rows]
    sides = sides_named(items)
    if len(sides) == 1:
        joined = items.header[items.measures[0]]
        sides = spelt_in(joined, 2) and [spelt_in(joined, 2)[axis] for axis in axes_in(joined, 2)]
    sides = sides if len(sides) == 2 and all(sides) else ["length", "width"]
    directions = {} if for_boxes else dict(zip(sides, (FIXED, ACROSS), strict=True))
    states: dict[str, int] = {}
    for text in filter(None, dict.fromkeys(cells)):
        word = fold(text)
        if is_called(text, "yes") or text in ("1.0", "\u2713", "\u2714", "\u2611"):
            state: int | None = yes
        elif is_called(text, "no") or text == "0.0" or word in _NONE:
            state = no
        else:
            # "H" may stand for horizontal as well as for height.
            state = _SAID.get(word, None if word == "h" else directions.get(side_of(text)[0]))
        if state is None or (for_boxes and state == ACROSS):
            others = "upright" if for_boxes else f"{sides[0]} or {sides[1]} for the grain's side"
            raise InputError(
                f"{items.label(cells.index(text))}: {shorten(text)} under {shorten(heading)} does "
                f"not say how it may turn. Write yes, no, {others}. rotate=any ignores the column."
            )
        states[text] = state
    # A blank is a no, but beside nothing but "no" in a column of permissions it is the other.
    states[""] = yes if yes == FREE and FREE not in states.values() else no
    if yes == FREE != states[""] and "" in cells:
        blank = rows_named([line for line, c in zip(items.lines, cells, strict=True) if not c])
        items.notes.append(f"{shorten(heading)} is blank in {blank}, which is taken for no.")
    lying = {UPRIGHT: UPRIGHT if for_boxes else FIXED}
    return [lying.get(states[text], states[text]) for text in cells]


def note_stacking(items: ItemList) -> None:
    for heading in filter(_STACKING.search, items.header):
        items.notes.append(f"{shorten(heading)} is not heeded: any box may bear others.")


def note_remarks(items: ItemList, states: list[int]) -> None:
    """A remark of "This side up" is read by nobody, unless its column is one for turning."""
    free = [row for row, state in zip(items.rows, states, strict=True) if state == FREE]
    for i, heading in enumerate(items.header):
        cells = {row[i] for row in free if isinstance(row[i], str)}
        if not _meaning(heading) and (said := next(filter(_UPRIGHT.search, sorted(cells)), None)):
            items.notes.append(
                f"{shorten(said)} under {shorten(heading)} is not heeded. "
                "Add a column Upright, with yes for such boxes."
            )


def is_payload(heading: str) -> bool:
    bare, unit = split_heading(heading)
    weighed = (
        unit and unit.dimension == "weight" and fold(bare) in ("capacity", "load", "limit", "max")
    )
    return bool(weighed or _PAYLOADS.search(fold(heading)))


def payload_columns(header: list[str], free: list[int]) -> list[int]:
    """At most one. A gross limit includes the container, so it serves only if that has no tare."""
    limits = [i for i in free if is_payload(header[i])]
    net = [i for i in limits if not _GROSS.search(header[i])]
    if limits and not net and any(re.search(r"\btar[ae]\b", text, re.I) for text in header):
        raise InputError(
            f"{shorten(header[limits[0]])} includes the container's own weight. "
            "Add a column Payload, with the tare taken off."
        )
    return (net or limits)[:1]


def weight_columns(items: ItemList) -> list[int]:
    """Those that could hold the weight of one box. Gross is what a container carries."""

    def is_weight(heading: str) -> bool:
        words = [heading, *re.split(r"[\W_]+|(?<=[a-z])(?=[A-Z])", heading)]
        named = any(is_called(w, "weight") or _WEIGHTS.fullmatch(w.lower()) for w in words)
        other = re.search(r"volum|dim|charge|unit$|uom|max|limit|line", heading, re.I)
        return named and not other and role_of(heading)[0] != "total"

    columns = [i for i, text in enumerate(items.header) if is_weight(text)]
    return [i for i in columns if _GROSS.search(items.header[i])] or columns


def read_weights(items: ItemList, column: int, options: ReadOptions) -> Amounts:
    """A column of units, or the setting, may be that of the sides."""
    cells: list[Any] = [row[column] for row in items.rows]
    headed, notes = items.headed[column], len(items.notes)
    ignored = (options.unit or "").lower() == "none"
    stated = stated_unit(items, column, headed, "none" if ignored else None)
    if isinstance(stated, list) and any(unit and unit.dimension != "weight" for unit in stated):
        stated = headed
        del items.notes[notes:]
    weights = read_amounts(cells, items.label, options.decimal, items.delimiter, stated)
    require(
        all(unit.dimension == "weight" for unit in weights.distinct_units()),
        f"{shorten(items.header[column])} holds no weights. Set weight to another column.",
    )
    return weights
