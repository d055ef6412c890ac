"""A packing as an SVG: one bar for each pattern. It is written directly, as matplotlib would
take longer to load than a small packing takes to make."""

from html import escape

from jaxpack.packing.request import Request
from jaxpack.packing.result import Cut, Packing, cuts_of

_COLOURS = "#8ecae6 #ffd166 #95d5b2 #f4a6a0 #cdb4db #f6bd8b #b8c0ff #d4e09b #e0c3a8 #a8dadc".split()
_GREY = 'fill="#555"'
_LEFT, _BAR, _RIGHT, _TOP, _ROW = 90, 720, 130, 62, 30
_MAX_ROWS = 40
_CHARACTER = 7  # about the width of a digit


def draw_packing(request: Request, packing: Packing, title: str) -> str:
    every_group = cuts_of(packing)
    groups = every_group[:_MAX_ROWS]
    sizes = sorted({size for cut in groups for size, _ in cut.pieces}, reverse=True)
    colours = {size: _COLOURS[i % len(_COLOURS)] for i, size in enumerate(sizes)}
    kerf = f", kerf {request.shown(request.kerf)}" if request.kerf else ""
    capacity = request.shown(request.volumes[0])
    parts = [
        '<rect width="100%" height="100%" fill="white"/>',
        _text(16, 24, title, 'font-size="15" font-weight="bold"'),
        _text(16, 44, f"Capacity {capacity}{kerf}. Each bar stands for identical bins.", _GREY),
    ]
    for row, cut in enumerate(groups):
        y, left = _TOP + row * _ROW, cut.left
        offcut = f"{_short(left, request)} left" if left else "full"
        parts += [
            _text(_LEFT - 8, y + 16, f"{cut.alike:,} \u00d7", 'text-anchor="end"'),
            f'<rect x="{_LEFT}" y="{y}" width="{_BAR}" height="24" fill="#eee" stroke="#bbb"/>',
            *_pieces(request, cut, y, colours),
            _text(_LEFT + _BAR + 8, y + 16, offcut, _GREY),
        ]
    width, height = _LEFT + _BAR + _RIGHT, _TOP + len(groups) * _ROW + 10
    if hidden := len(every_group) - len(groups):
        more = f"and {hidden:,} more patterns, in patterns.csv"
        parts.append(_text(_LEFT, height + 4, more, _GREY))
        height += 20
    opening = (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
        f'viewBox="0 0 {width} {height}" font-family="sans-serif" font-size="12">'
    )
    return "\n".join([opening, *parts, "</svg>\n"])


def _pieces(request: Request, cut: Cut, y: int, colours: dict[int, str]) -> list[str]:
    parts, x, room = [], float(_LEFT), request.volumes[cut.stock]
    for piece, copies in cut.pieces:
        size = piece + request.kerf
        label, merged = (
            _short(piece, request),
            _BAR * size < 4 * room and copies > 1,
        )
        # Pieces too thin to tell apart are drawn as one block.
        length, label = (size * copies, f"{copies} \u00d7 {label}") if merged else (size, label)
        for _ in range(1 if merged else copies):
            width = _BAR * (length - request.kerf) / room
            parts.append(
                f'<rect x="{x:.2f}" y="{y}" width="{width:.2f}" height="24" fill="{colours[piece]}" '
                'stroke="#444" stroke-width="0.6"/>'
            )
            if width > _CHARACTER * len(label) + 2:
                parts.append(_text(x + width / 2, y + 16, label, 'text-anchor="middle"'))
            x += _BAR * length / room
    return parts


def _short(amount: int, request: Request) -> str:
    text = request.shown(amount)
    return text if not text[-1].isdigit() or len(text) <= 11 else f"{amount / request.unit:.4g}"


def _text(x: float, y: float, text: str, style: str) -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" {style}>{escape(text)}</text>'
