"""The frame of a printable plan: one file, with no scripts and nothing to fetch."""

from collections.abc import Callable, Sequence
from typing import Any

from jaxpack.errors import Unheeded
from jaxpack.packing.result import FilledBins, Packing, filled_bins
from jaxpack.reports.html import render
from jaxpack.reports.plans import bars, containers, machines, purchases, sheets, svg
from jaxpack.reports.plans.offcuts import Leftover
from jaxpack.reports.plans.parts import fill_of
from jaxpack.reports.text import many, printable
from jaxpack.tables.order import Order
from jaxpack.tables.roles import reading_of

_BOXES = 30  # A pattern gets a box to tick for each bin, up to this many.


# For each problem: the template's name, the module that draws a bin, and the bins in a picture.
_BINS: dict[str, tuple[str, Any, int]] = {
    "lengths": ("bar", bars, 0),
    "rectangles": ("sheet", sheets, 8),
    "boxes": ("container", containers, 4),
    "vectors": ("machine", machines, 20),
}


def picture(order: Order, packing: Packing, named: Callable[[], list[FilledBins]]) -> str:
    """Return packing.svg. Bars are drawn without names, as a job may have millions of items."""
    noun, drawer, most = _BINS[order.problem]
    title, drawings = purchases.headline(order, packing), []
    if drawer is bars:
        return bars.picture(order, filled_bins(packing), title).svg()
    for filled in named()[:most]:
        group = f", {str(filled.group)[:60]}" * (filled.group is not None)
        stock = order.measures(filled.size) + f" {order.unit}" * bool(order.unit)
        caption = f"{many(filled.alike, noun)} of {stock}{group}"
        drawings.append((caption, drawer.draw(order, filled)))
    hidden = sum(filled.alike for filled in named()[most:])
    remark = f"and {hidden:,} more, in patterns.csv" * bool(hidden)
    return svg.stacked(title, drawings, remark).svg()


def printable_page(
    order: Order, packing: Packing, named: list[FilledBins], left: list[Leftover]
) -> str:
    """Return plan.html, with what to buy, every pattern, and what is `left` afterwards."""
    noun, drawer, _ = _BINS[order.problem]
    longest = max((filled.size[0] for filled in named), default=1)
    sections: dict[str, list[dict[str, Any]]] = {}
    for number, filled in enumerate(named, 1):
        if drawer is bars:
            details = bars.details(order, filled, longest)
        else:
            details = drawer.details(order, filled) | {"fill": f"{fill_of(order, filled):.0%}"}
        row = order.stock[order.row_of(filled.stock)] if order.stock else None
        source = [row.name, row.labels, "from the rack" * (row.price == 0)] if row else []
        source += _own_losses(order, filled.stock)
        heading = {"number": number, "alike": filled.alike, "bins": _ranges(filled.numbers)}
        heading |= {"stock": order.measures(filled.size), "source": ", ".join(filter(None, source))}
        heading |= {"boxes": filled.alike * (filled.alike <= _BOXES)}
        sections.setdefault(str(filled.group or ""), []).append(details | {"heading": heading})
    values: dict[str, Any] = {"sections": sections, "facts": order.facts, "left": left}
    values["parts"] = sheets.parts_list(order, named) if drawer is sheets and named[1:] else []
    return framed(f"{noun}s.html", order, packing, **values)


def _own_losses(order: Order, stock: int) -> list[str]:
    """Return a stock's kerf and trim, each if it is not the same for all."""
    request = order.request
    kerf = f"kerf {order.shown(request.kerf_of(stock))}" * (request.problem.extra_kerfs is not None)
    differs = min(request.trims) != max(request.trims)
    return [kerf, f"trim {order.shown(request.trims[stock])}" * differs]


def framed(template: str, order: Order, packing: Packing, **values: Any) -> str:
    """Fill in a template, which also gets the title, what to buy and the notes."""
    headline = purchases.headline(order, packing).rsplit(", by ", 1)[0]
    notes = [note for note in order.items.notes if not isinstance(note, Unheeded)]
    values |= {"title": order.source.name, "headline": headline, "notes": notes}
    values["warnings"] = [note for note in order.items.notes if isinstance(note, Unheeded)]
    values["reading"] = reading_of(order.items)
    values["purchases"] = purchases.tables(order, packing)
    return render(template, values, finalize=_visible)


def _visible(value: Any) -> Any:
    """Escape control characters, which could hide or reverse the measures beside a name."""
    if type(value) not in (str, Unheeded) or value.isprintable():
        return value
    return printable(" ".join(value.split()))


def _ranges(numbers: Sequence[int]) -> str:
    runs: list[list[int]] = []
    for number in numbers:
        if runs and runs[-1][1] == number - 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    return ", ".join(str(a) if a == b else f"{a}\u2013{b}" for a, b in runs)
