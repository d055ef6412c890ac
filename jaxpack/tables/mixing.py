"""Whether a plan puts items in one bin that may need different stock, as a 2x4 and a 2x6 do."""

import re
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxpack.errors import some_of
from jaxpack.formats.headings import WORDS, answer_in, attribute_of, fold, is_name, spaced
from jaxpack.formats.item_list import Column
from jaxpack.formats.values.amounts import as_float
from jaxpack.tables.groups import key_of
from jaxpack.tables.packed_items import Cells, PackedItems

_NONE = {*WORDS["no"], *WORDS["no grain"]}  # These say the same as a blank.
_FEW = 4  # So many values are few, even if none repeats.
_MANY = 30  # Up to so many are few if a third of the rows repeat one.
_ROUNDING = 0.02  # A column that follows from the sizes does so to within this share.
_SECTION = re.compile(
    r"\d[\d.,/]*(?: ?[x\u00d7] ?\.?\d[\d.,/]*)+|(?:[\u00f8\u2300]|\b(?:HE[ABM]|[IU]P[EN]|DN)) ?\d+",
    re.I,
)


class Mixture(NamedTuple):
    doubt: int  # It is 0 for a column that is likely to name the stock, and rises from there.
    cells: Cells
    values: str
    bins: int


def mixture(
    plan: PackedItems, cells: Cells, keys: Sequence[Hashable], doubt: int
) -> Mixture | None:
    """Return the values whose keys differ within a bin. A key of None goes with any."""
    codes: dict[Hashable, int] = {None: 0}
    own = cells.each([codes.setdefault(key, len(codes)) for key in keys])
    bins, known, one = plan.packing.assignment, own > 0, np.zeros(plan.packing.num_bins, int)
    one[bins[known]] = own[known]
    if not len(mixed := np.unique(bins[known & (own != one[bins])])):
        return None
    inside = np.flatnonzero(known & np.isin(bins, mixed))
    first = np.sort(inside[np.unique(own[inside], return_index=True)[1]])
    return Mixture(doubt, cells, some_of(list(map(cells.text, first)), 6), len(mixed))


def of_stock(plan: PackedItems, column: Column, cells: Cells) -> Mixture | None:
    """Return what is mixed of a column that may say what its rows are cut from."""
    items, rows = column.table, len(cells.of_row)
    sides = np.array([[*map(as_float, s[:rows])] for s in items.numbers.values() or [items.sizes]])
    sections: list[Any] = [(_SECTION.findall(text[:200]) or [None])[0] for text in cells.values]
    for code, row in zip(*np.unique(cells.of_row, return_index=True), strict=True):
        numbers = map(float, re.findall(r"\d+", sections[code] or ""))
        is_own_size = items.measures and {*numbers} & {*sides[:, row]}
        sections[code] = None if is_own_size else sections[code] and key_of(sections[code])
    is_flag = all(answer_in(text) is not None for text in cells.values[1:])
    doubt = 0 if column.attribute or column.unit or any(sections) else 1 + is_flag
    if not column.attribute and (
        not _has_few(column, cells, sides) or _follows(plan, cells, sides)
    ):
        return mixture(plan, cells, sections, doubt)
    keys = [key_of("" if fold(t) in _NONE else t) for t in cells.values]
    is_side_note = re.fullmatch(r"column \d+", column.heading)  # A blank beside one is no value.
    return mixture(plan, cells, [None if is_side_note else "", *keys[1:]], doubt)


def _has_few(column: Column, cells: Cells, sides: np.ndarray) -> bool:
    """Return whether a column has a few values, and is not the one that names the parts."""
    rows, values = len(cells.of_row), len(cells.values) - 1
    words, is_first = spaced(column.heading).split(), column.at == column.table.id_column
    if is_name(column.heading):  # An article's number that has several sizes is that of stock.
        is_article = bool({"sku", "code"} & {*words}) or ("item" in words and not is_first)
        return is_article and len({*zip(cells.of_row, *sides, strict=True)}) > len({*cells.of_row})
    if cells.values[1:] in ([str(n + start) for n in range(rows)] for start in (0, 1)):
        return column.at > 0 and rows <= _FEW  # It numbers the rows.
    if values <= max(_FEW, rows // 2, min(_MANY, rows * 2 // 3)):
        return not (values == rows and is_first and column.named_role == "id")
    # Values that never repeat are names or measures, unless no other column can name the stock.
    is_unique = values == rows and (column.is_numeric or column.table.having("group"))
    return values <= 2 * _FEW and not (is_first or is_unique)


def _follows(plan: PackedItems, cells: Cells, sides: np.ndarray) -> bool:
    """Return whether numbers go with a row's size in each group, as an area or a weight does."""
    counts, names, rows = plan.order.items.counts, plan.order.groups.of_row, len(cells.of_row)
    own = np.array(cells.numbers())[cells.of_row]
    if len({*own}) < 3:  # Two numbers may be in proportion by chance.
        return False
    group = 0 * cells.of_row if names is None else np.unique(names[:rows], return_inverse=True)[1]
    times = 1 if counts is None else np.array([*map(as_float, counts[:rows])])
    bases = (size * n for size in (sides.prod(axis=0), sides.sum(axis=0)) for n in (1, times))
    fitted = (b * (np.bincount(group, own) / np.bincount(group, b + 1e-99))[group] for b in bases)
    return any(np.allclose(own, fit, _ROUNDING, 0.006) for fit in fitted)


def warn_of(plan: PackedItems, mixtures: list[Mixture]) -> None:
    """Give one warning for all that is mixed, so that one setting can keep it all apart."""
    order, total = plan.order, plan.packing.num_bins
    (doubt, cells, values, bins), *others = sorted(mixtures, key=lambda own: own.doubt)
    is_replaced = order.is_cut and order.settings.group and attribute_of(cells.heading)
    text = f"{cells} no longer counts, as group does not name it. " * bool(is_replaced)
    share = f"{bins:,} of the {total:,} bins" if total > 1 else "a bin"
    text += f"Items that differ in {cells} ({values}) share {share}."
    more = some_of([f"{other.cells} ({other.values})" for other in others], 5)
    text += f" So do those that differ in {more}." * bool(others)
    names = [cells.name, *(other.cells.name for other in others)]
    text += f" To keep them apart, set {plan.group_by(*names)}."
    order.items.warn(f"{text} If they may mix, set {plan.ignore(*names)}.", 3 - 2 * (doubt > 1))
