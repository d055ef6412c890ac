"""A packing as an SVG: one bar for each pattern. It is written directly, as matplotlib would
take longer to load than a small packing takes to make."""

from html import escape

from jaxpack.commands.terminal import printable
from jaxpack.orders.order import Job
from jaxpack.packing.request import Request
from jaxpack.packing.result import Cut, Packing, cuts_of

COLOURS = "#8ecae6 #ffd166 #95d5b2 #f4a6a0 #cdb4db #f6bd8b #b8c0ff #d4e09b #e0c3a8 #a8dadc".split()
_GREY = 'fill="#555"'
_LEFT, _BAR, _RIGHT, _TOP, _ROW = 90, 720, 130, 62, 30
_MAX_ROWS = 40
_GROUP = 60  # characters of its name
_CHARACTER = 7  # about the width of a digit


def draw_packing(job: Job, packing: Packing, title: str) -> str:
    request, every = job.request, cuts_of(packing)
    cuts = every[:_MAX_ROWS]
    sizes = sorted({size for cut in cuts for size, _ in cut.pieces}, reverse=True)
    colours = {size: COLOURS[i % len(COLOURS)] for i, size in enumerate(sizes)}
    bars = [_load(cut) if job.balances else request.volumes[cut.stock] for cut in cuts]
    longest, remarks = max(bars, default=0) or 1, [_remark(job, cut) for cut in cuts]
    parts = [
        '<rect width="100%" height="100%" fill="white"/>',
        _text(16, 24, title, 'font-size="15" font-weight="bold"'),
        _text(16, 44, f"{_facts(job)}Each bar stands for identical bins.", _GREY),
    ]
    for row, (cut, bar, remark) in enumerate(zip(cuts, bars, remarks, strict=True)):
        y, length = _TOP + row * _ROW, f"{_BAR * bar / longest:g}"
        parts += [
            _text(_LEFT - 8, y + 16, f"{cut.alike:,} \u00d7", 'text-anchor="end"'),
            f'<rect x="{_LEFT}" y="{y}" width="{length}" height="24" fill="#eee" stroke="#bbb"/>',
            *_pieces(request, cut, y, colours, longest),
            _text(_LEFT + _BAR + 8, y + 16, remark, _GREY),
        ]
    right = max([_RIGHT, *(_CHARACTER * len(remark) + 16 for remark in remarks)])
    width, height = _LEFT + _BAR + right, _TOP + len(cuts) * _ROW + 10
    if hidden := len(every) - len(cuts):
        more = f"and {hidden:,} more patterns, in patterns.csv"
        parts.append(_text(_LEFT, height + 4, more, _GREY))
        height += 20
    opening = (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
        f'viewBox="0 0 {width} {height}" font-family="sans-serif" font-size="12">'
    )
    return "\n".join([opening, *parts, "</svg>\n"])


def _load(cut: Cut) -> int:
    return sum(size * copies for size, copies in cut.pieces)


def _facts(job: Job) -> str:
    request = job.request
    capacity = 0 if job.stock or job.balances else request.volumes[0]
    amounts = {"capacity": capacity, "kerf": request.kerf, "trim": request.trim}
    text = ", ".join(f"{name} {request.shown(n)}" for name, n in amounts.items() if n)
    return text and f"{text[0].upper()}{text[1:]}. "


def _remark(job: Job, cut: Cut) -> str:
    if job.balances:
        return _short(_load(cut), job.request)
    text = f"{_short(cut.left, job.request)} left" if cut.left else "full"
    if job.stock:
        text += f" of {job.size_of(cut.stock)}" if cut.left else f", {job.size_of(cut.stock)}"
    return text if cut.group is None else f"{text}, {printable(str(cut.group)[:_GROUP])}"


def _pieces(request: Request, cut: Cut, y: int, colours: dict[int, str], room: int) -> list[str]:
    parts, x = [], _LEFT + _BAR * request.trim / room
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
                f'<rect x="{x:.2f}" y="{y}" width="{width:.2f}" height="24" '
                f'fill="{colours[piece]}" stroke="#444" stroke-width="0.6"/>'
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
