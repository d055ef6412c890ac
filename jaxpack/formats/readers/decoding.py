"""From bytes to text, however the file was saved, and without any fence or comment around it."""

import codecs
import re

from jaxpack.errors import SETTING, InputError, require, shorten
from jaxpack.formats.headings import fold, role_of

# UTF-32 first: its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CODE_PAGES = "cp1250 cp1251 cp932 gb18030 cp949 big5 cp1253 cp1255 cp1256 cp874".split()
_SAMPLE_BYTES = 1 << 16
_JSON_START = re.compile(
    r'\s*(\{\s*["}/#]|\[\s*([-\d\[\]{"]|/[/*]|null|true|false|NaN|Infinity|$))'
)
_COMMENTS = re.compile(r"(?:\s*+(?:(?://|#)[^\r\n]*+|/\*.*?\*/))++\s*+", re.S)
_FENCE = re.compile(r"(?<![^\r\n])[ \t]*(?:`{3,}|~{3,})[ \t]*[\w+-]*[ \t]*(?![^\r\n])")
_TOP = 2000


def decode(data: bytes, encoding: str | None, notes: list[str]) -> str:
    encoding = encoding or _marked_encoding(data)
    try:
        # One mark in the text would double the memory that all of it takes.
        is_marked = encoding == "utf-8" and data.startswith(codecs.BOM_UTF8)
        text = str(memoryview(data)[len(codecs.BOM_UTF8) * is_marked :], encoding or "utf-8")
    except LookupError:
        raise InputError(f"{shorten(encoding)} is not an encoding. Try cp1252 or utf-8.") from None
    except UnicodeError:
        require(
            not encoding,
            f"it is not valid {encoding} text. Set {SETTING.encoding}, or save it again.",
        )
        text, guess = _decode_by_guess(data)
        notes.append(f"The file was read as {guess}. If names look wrong, set {SETTING.encoding}.")
    if text.endswith("\x00"):
        notes.append("NUL bytes at its end are ignored. Check that the file was not cut short.")
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if (at := text.find("\x00")) >= 0:
        binary = re.search(r"[\x01-\x08\x0e-\x1a]", text[:_SAMPLE_BYTES])
        require(not binary, "it is not a text, .xlsx, .npy, Parquet or Arrow file. Save it as CSV.")
        line = 1 + max(text.count("\n", 0, at), text.count("\r", 0, at))
        # Dropping it could join two numbers, or hide digits that it overwrote.
        raise InputError(
            f"line {line} has a NUL byte, which text does not hold. "
            f"Remove it, or export the file again. For UTF-16 or UTF-32, set {SETTING.encoding}."
        )
    return text


def is_plain_utf8(data: bytes) -> bool:
    starts = range(0, len(data), _SAMPLE_BYTES)
    try:
        for _ in codecs.iterdecode((data[at : at + _SAMPLE_BYTES] for at in starts), "utf-8"):
            pass
    except UnicodeError:
        return False
    return _marked_encoding(data) is None


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Digits and separators have a zero byte in UTF-16, and other text has none.
    even, odd = data[0:4096:2].count(0), data[1:4096:2].count(0)
    if max(even, odd) > max(4 * min(even, odd), len(data[:4096]) // 10, 1):  # One alone is a stray.
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decode_by_guess(data: bytes) -> tuple[str, str]:
    """Return the text of a file that is not valid UTF-8, and what it was taken for."""
    sample = data[:_SAMPLE_BYTES]
    lenient = sample.decode(errors="replace")
    if 3 * lenient.count("\ufffd") <= sum(not c.isascii() for c in lenient) > 0:
        return data.decode(errors="replace"), "UTF-8 with some damaged characters"
    encoding = _page_of_header(sample) or _page_of_words(sample)
    return data.decode(encoding, errors="replace"), encoding


def _page_of_header(sample: bytes) -> str | None:
    """Return a code page in which some heading that is not ASCII becomes a known one."""
    for page in ("cp1252", *_CODE_PAGES):
        cells = re.split(r"[,;\t|\r\n]", sample[:2000].decode(page, errors="replace"))
        if any("\ufffd" not in c and not fold(c).isascii() and role_of(c)[1] for c in cells):
            return page
    return None


def _page_of_words(sample: bytes) -> str:
    # Western text has its accents among plain letters. A detector often errs on so few of them.
    if re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", sample):
        from charset_normalizer import from_bytes

        words = b" ".join(re.findall(rb"[\x80-\xff][^\x00-\x2f;]*", sample))
        if best := from_bytes(words, cp_isolation=_CODE_PAGES).best():
            return best.encoding
    return "cp1252"


def is_json(text: str) -> bool:
    return bool(_JSON_START.match(text[:_TOP]))


def unwrap(text: str, notes: list[str]) -> str:
    """Remove a fence or a leading comment. Line breaks stay, so that line numbers stay right."""
    text = _without_fence(text, notes)
    comments = _COMMENTS.match(text)
    if comments and is_json(text[comments.end() : comments.end() + _TOP]):
        notes.append(f"The comment before the JSON is ignored: {shorten(comments[0].strip())}.")
        return _breaks(comments[0]) + text[comments.end() :]
    return text


def _without_fence(text: str, notes: list[str]) -> str:
    opening = _FENCE.search(text[:_TOP])
    if not opening or '"' in text[: opening.start()]:  # A quoted cell may hold Markdown.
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
