"""What surrounds data that was pasted from a chat, a page or source code."""

import re

from jaxpack.errors import require, shorten

_JSON_START = re.compile(
    r'\s*(\{\s*["}/#]|\[\s*([-\d\[\]{"]|/[/*]|null|true|false|NaN|Infinity|$))'
)
_COMMENTS = re.compile(r"(?:\s*+(?:(?://|#)[^\r\n]*+|/\*.*?\*/))++\s*+", re.S)
_FENCE = re.compile(r"(?<![^\r\n])[ \t]*(?:`{3,}|~{3,})[ \t]*[\w+-]*[ \t]*(?![^\r\n])")
_TOP = 2000


def is_json(text: str) -> bool:
    return bool(_JSON_START.match(text[:_TOP]))


def unwrap(text: str, notes: list[str]) -> str:
    """Line breaks stay, so that messages count lines as the user's editor does."""
    text = _without_fence(text, notes)
    comments = _COMMENTS.match(text)
    if comments and is_json(text[comments.end() : comments.end() + _TOP]):
        notes.append(f"The comment before the JSON is ignored: {shorten(comments[0].strip())}.")
        return _breaks(comments[0]) + text[comments.end() :]
    return text


def _without_fence(text: str, notes: list[str]) -> str:
    opening = _FENCE.search(text[:_TOP])
    if not opening or '"' in text[: opening.start()]:  # a quoted cell may hold Markdown
        return text
    fences = list(_FENCE.finditer(text))
    require(
        len(fences) == 2,
        "its Markdown fence (```) is not closed, so it may be cut short. Copy the data again."
        if len(fences) < 2
        else "it has several blocks in Markdown fences (```). Keep only the one with the items.",
    )
    before, after = text[: fences[0].start()], text[fences[1].end() :]
    outside = f"{before}\n{after}".strip()
    require(
        not re.search(r"(?m)^\W*\d|\d[\]} \t\r]*$|[,;\t|]\d", outside),
        "it has numbers outside its Markdown fence (```). Remove the fence, and all but the items.",
    )
    ignored = f" The text around it is ignored: {shorten(outside)}." if outside else ""
    notes.append(f"The data was read from within a Markdown fence.{ignored}")
    return _breaks(before) + text[fences[0].end() : fences[1].start()]


def _breaks(text: str) -> str:
    return re.sub(r"[^\r\n]+", "", text)
