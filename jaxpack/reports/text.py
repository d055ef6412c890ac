"""Plain text for people: safe names, counts and aligned tables."""

from collections.abc import Iterable, Sequence
from typing import Any


def printable(text: object) -> str:
    """Escape control characters, which a name from a file could otherwise send to the terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(text))


def many(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def table_lines(header: Sequence[str], rows: Iterable[Any], texts: Sequence[int]) -> list[str]:
    """Return a table with the columns `texts` aligned to the left, and the others to the right."""
    lines = [[printable(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    layout = "  ".join(f"{{:{'<' if i in texts else '>'}{n}}}" for i, n in enumerate(widths))
    return ["  " + layout.format(*line).rstrip() for line in lines]
