"""What a heading means: its role, the side that it names, or the attribute that it holds."""

import re
import unicodedata
from functools import lru_cache

from jaxpack.formats import vocabulary
from jaxpack.formats.values.units import split_heading

SIDES = "length", "width", "depth", "thickness", "height"  # They are in the order of the axes.
ATTRIBUTES = "material", "profile", "grade", "thickness"
# In a longer heading, such as "word count", these may measure an item as well as repeat it.
_TOO_GENERAL = {"count", "counts", "amount", "frequency", "freq"}


@lru_cache(4096)
def fold(text: str) -> str:
    """Return the text without case, accents, spaces or punctuation."""
    return "".join(c for c in unicodedata.normalize("NFKD", text[:200].casefold()) if c.isalnum())


# The folded words for each term, as a set that keeps its order.
WORDS = {term: dict.fromkeys(map(fold, words.split())) for term, words in vocabulary.WORDS.items()}
TOKEN_WORDS = *WORDS["token ids"], "tokens"  # The last may also head a column of token counts.


def terms_by_word(*terms: str) -> dict[str, str]:
    return {word: term for term in terms for word in WORDS[term]}


_ROLES = terms_by_word("size", "quantity", "id", "total")
_ATTRIBUTES = terms_by_word(*ATTRIBUTES, "group")
_SIDES = terms_by_word("length", "width", "depth", "height") | {"t": "thickness"}
_RESOURCES = terms_by_word("cpu", "gpu", "ram", "disk", "payload")
_NEUTRAL = {"", "ok", "good", "clear", "allowed", *WORDS["no grain"], *WORDS["no limit"]}


def words_in(heading: str) -> list[str]:
    """Split a heading at its spaces, its punctuation and the capitals of camelCase."""
    return re.split(r"[\W_]+|(?<=[a-z])(?=[A-Z])", heading)


def spaced(text: str, most: int = 200) -> str:
    """Return the text in lower case, with one space between its words and no other signs."""
    return " ".join(filter(None, words_in(text[:most]))).casefold()


@lru_cache(4096)
def phrase(heading: str) -> str:
    """Return the heading as `spaced` does, and without its unit."""
    return spaced(split_heading(heading)[0]) or spaced(heading)


@lru_cache(4096)
def plain(heading: str) -> str:
    """Return the heading folded, and without its unit."""
    return fold(split_heading(heading)[0])


def is_called(text: str, term: str) -> bool:
    """Return whether the whole text, apart from any unit, is a word for the term."""
    return fold(text) in WORDS[term] or plain(text) in WORDS[term]


@lru_cache(4096)
def role_of(heading: str) -> tuple[str | None, bool]:
    """Return the column's role, and whether the whole heading, apart from a unit, names it."""
    unit = r"[(\[].*?[)\]]|[\s_,/](?:in\s)?(?:[mc]?m|in|ft|k?g|[kmg]i?b|мм)\.?\s*$"
    bare = re.sub(unit, "", unicodedata.normalize("NFKC", heading[:200]), flags=re.I)
    if role := _ROLES.get(fold(bare)):
        return role, True
    if _ROLES.get(plain(bare)) == "size":
        return "size", True
    words = words_in(bare)
    roles = [_ROLES.get(fold(word)) for word in words]
    if _TOO_GENERAL & set(map(fold, words)):
        return None, False
    if "total" in roles:  # A "total length" is a length times a quantity.
        return "total", False
    # The last word says what a column is, as in "piece length", except in "length of part".
    known = [role for role in roles if role]
    return (known[0 if {"of", "de", "des", "per"} & set(words) else -1] if known else None), False


@lru_cache(4096)
def attribute_of(heading: str) -> str | None:
    """Return the attribute that a heading names, such as "material" for Werkstoff."""
    if attribute := _ATTRIBUTES.get(plain(heading)):
        return attribute
    words = map(fold, words_in(split_heading(heading)[0]))
    named = [_ATTRIBUTES.get(word) for word in words if word and word not in WORDS["qualifier"]]
    return named[-1] if named and all(named) else None


def side_called(word: str) -> str | None:
    return _SIDES.get(fold(word))


@lru_cache(4096)
def side_of(heading: str) -> tuple[str | None, bool]:
    """Return the side that a heading names, and whether all of it, apart from a unit, does so."""
    bare = split_heading(heading)[0]
    if attribute_of(heading) == "thickness":
        return "thickness", True
    if side := side_called(re.sub(r"[(\[].*?[)\]]", "", bare)):
        return side, True
    words = list(map(fold, words_in(bare)))
    named = {_SIDES.get(word) or attribute_of(word) for word in words} & set(SIDES)
    is_other = role_of(heading)[0] in ("total", "quantity") or WORDS["not a side"].keys() & words
    return (None if is_other or len(named) != 1 else named.pop()), False


def resource_name(heading: str) -> str:
    """Return a resource's name without its unit, and without words such as "requests"."""
    words = list(map(fold, phrase(re.sub(r"[(\[].*", "", heading)).split()))
    return "".join([word for word in words if word not in WORDS["of a resource"]] or words)


def resource_of(heading: str) -> str:
    """Return one name for all the headings of a resource, such as "ram" for Memory (GiB)."""
    name = resource_name(heading)
    return _RESOURCES.get(name.removeprefix("req"), name)  # Slurm writes REQCPUS.


def is_resource(heading: str) -> bool:
    return resource_of(heading) in ("cpu", "gpu", "ram", "disk")


def unknown_unit(heading: str) -> str | None:
    """Return what a heading gives in the place of a unit, if that is neither one nor a remark."""
    if split_heading(heading)[1]:
        return None
    for found in re.finditer(r"[(\[]([^)\]]+)[)\]]|\bin (\w+)$", heading[:200]):
        words = [word for word in spaced(found[1] or found[2]).split() if len(word) > 1]
        if not all(map(_is_known, words)) and not re.fullmatch(r"(\w ?x ?)+\w", " ".join(words)):
            return found[1] or found[2]
    return None


def _is_known(word: str) -> bool:
    tables = _ROLES, _SIDES, _ATTRIBUTES, _RESOURCES, WORDS["not a unit"], WORDS["of a resource"]
    return any(fold(word) in table for table in tables)


def answer_in(text: str) -> bool | None:
    """Return what a cell says, if that is yes or no."""
    if fold(text) in WORDS["yes"] or text in ("1.0", "1,0", "\u2713", "\u2714", "\u2611"):
        return True
    is_no = fold(text) in WORDS["no"] or text in ("0.0", "0,0", "\u2717", "\u2610")
    return False if is_no else None


def is_neutral(text: str) -> bool:
    """Return whether a cell such as "none", "ok" or "unlimited" asks for nothing."""
    return fold(text) in _NEUTRAL


def _subjects(heading: str) -> list[str]:
    """Return the words that say what a column is about, such as "order" for "Order no"."""
    words = (re.sub(r"(?:nummer|nr|\d+)$", "", fold(word)) for word in phrase(heading).split())
    endings = {*WORDS["identifier"], *WORDS["number"]}
    return [word for word in words if len(word) > 1 and word not in endings]


def is_paperwork(heading: str) -> bool:
    """Return whether a column is about an order, a place, a date or a line's total."""
    words = _subjects(heading) or [""]
    subject = words[0 if {"of", "de", "du", "del"} & {*words} else -1]
    is_known = {subject, subject[:-1] * subject.endswith(("s", "n"))} & WORDS["paperwork"].keys()
    return bool(is_known) or subject.endswith(("datum", "termin")) or role_of(heading)[0] == "total"


def is_name(heading: str) -> bool:
    """Return whether a column names the items themselves. "Stock code" does not."""
    is_id = role_of(heading)[0] == "id" or is_called(heading, "number") or not fold(heading)
    return is_id and all(role_of(w)[0] == "id" or is_paperwork(w) for w in _subjects(heading))


def is_finishing(heading: str) -> bool:
    """Return whether a column is about work after the cut. An "Angle size" is a steel section."""
    words = {word + ending for word in _subjects(heading) for ending in ("", "s")}
    return bool(words & WORDS["finishing"].keys()) and "size" not in words
