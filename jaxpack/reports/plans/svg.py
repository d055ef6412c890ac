"""The few pieces of SVG that the drawings need. Text is escaped here."""

from collections.abc import Iterable
from typing import NamedTuple

from markupsafe import Markup, escape

from jaxpack.reports.text import printable

COLOURS = "#8ecae6 #ffd166 #95d5b2 #f4a6a0 #cdb4db #f6bd8b #b8c0ff #d4e09b #e0c3a8 #a8dadc".split()
GREY, PAPER = 'fill="#555"', '<rect width="100%" height="100%" fill="white"/>'
_CHARACTER = 0.6  # A letter is about this wide, as a share of its size.


class Drawing(NamedTuple):
    width: float
    height: float
    parts: list[str]

    def svg(self) -> Markup:
        width, height = round(self.width), round(self.height)
        opening = (
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
            f'viewBox="0 0 {width} {height}" font-family="sans-serif" font-size="12">'
        )
        return Markup("\n".join([opening, *self.parts, "</svg>\n"]))


def colour(number: int) -> str:
    return COLOURS[number % len(COLOURS)]


def width_of(words: str, size: float = 12) -> float:
    """Return the text's rough width. Chinese, Japanese and Korean letters are about square."""
    return size * sum(1 if ord(c) > 0x2E7F else _CHARACTER for c in words)


def text(x: float, y: float, words: str, style: str = "") -> str:
    shown = escape(printable(" ".join(words.split())))
    return f'<text x="{x:.1f}" y="{y:.1f}" {style}>{shown}</text>'


def centred(x: float, y: float, words: str, style: str = "") -> str:
    return text(x, y + 4, words, f'text-anchor="middle" {style}')


def rectangle(x: float, y: float, width: float, height: float, style: str) -> str:
    return f'<rect x="{x:.1f}" y="{y:.1f}" width="{width:.1f}" height="{height:.1f}" {style}/>'


def badge(x: float, y: float, number: int, colour: str) -> str:
    width = max(15, width_of(str(number), 10) + 5)
    ring = rectangle(x - width / 2, y - 7.5, width, 15, f'rx="7.5" fill="white" stroke="{colour}"')
    return ring + centred(x, y - 0.5, str(number), f'font-size="10" fill="{colour}"')


def stacked(title: str, drawings: Iterable[tuple[str, Drawing]], remark: str) -> Drawing:
    """Stack the drawings, each below its caption."""
    parts = [PAPER]
    parts.append(text(16, 24, title, 'font-size="14" font-weight="bold"'))
    width, y = width_of(title, 14), 34.0
    for caption, drawing in drawings:
        parts += [text(16, y + 14, caption), f'<g transform="translate(16 {y + 22:.0f})">']
        parts += [*drawing.parts, "</g>"]
        width, y = max(width, drawing.width, width_of(caption)), y + drawing.height + 28
    if remark:
        parts.append(text(16, y + 12, remark, GREY))
    return Drawing(width + 32, y + 6 + 18 * bool(remark), parts)
