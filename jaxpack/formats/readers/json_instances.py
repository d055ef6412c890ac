"""Sets of instances in JSON: named or listed, with a capacity each or one for all."""

from decimal import Decimal
from typing import Any, NamedTuple

from jaxpack.errors import SETTING, require, shorten
from jaxpack.formats.headings import WORDS, fold, role_of
from jaxpack.formats.table import ReadOptions
from jaxpack.formats.values.cells import Pairs

_SAMPLE = 20  # This many entries tell a set from a table, which may have millions.


class Member(NamedTuple):
    name: str
    document: Any
    capacity: Any  # The set's capacity, for an instance without its own.
    notes: list[str]


def find_instances(document: Any, stem: str, options: ReadOptions) -> list[Member]:
    """Return the instances of a set, or an empty list if the document is a single table."""
    if options.format == "table" or not _is_set(document, options):
        return []
    members = _members(document, stem, "", None, [], options)
    seen: set[str] = set()
    for name, *_ in members:
        require(name not in seen, f"two instances are called {shorten(name)}. Rename one.")
        seen.add(name)
    return members


def _is_numbers(value: Any) -> bool:
    return type(value) is list and all(type(v) in (int, Decimal) for v in value[:_SAMPLE])


def _sizes_key(value: Any) -> str | None:
    """Return the key under which an instance lists its items, or None if this is no instance."""
    if not isinstance(value, Pairs):
        return None
    lists = [key for key, inner in value if type(inner) is list]
    keys = [key for key in lists if fold(key) in WORDS["sizes key"]]
    if lists and not keys and any(fold(key) in WORDS["capacity key"] for key, _ in value):
        keys = [key for key in lists if role_of(key)[0] == "size"]
    return keys[0] if keys else None


def _is_instance(value: Any, options: ReadOptions) -> bool:
    if (listed := _sizes_key(value)) is None:
        return False
    single = [key for key, inner in value if not isinstance(inner, list)]
    if options.size is not None and fold(options.size) in map(fold, single):
        return False
    own = [key for key in single if role_of(key) == ("size", True)]
    if not own or options.format == "rows":
        return True
    require(
        not WORDS["capacity key"].keys() & map(fold, single),
        f"each record is either an instance with its {shorten(listed)}, or one item with its "
        f"{shorten(own[0])}. Set {SETTING.format}=rows for instances, or {SETTING.format}=table "
        "for items.",
    )
    return False


def _is_set(value: Any, options: ReadOptions, inside: bool = False) -> bool:
    if not isinstance(value, Pairs):
        return type(value) is list and bool(value) and _is_instance(value[0], options)
    top = Pairs(value[:_SAMPLE])
    if _sizes_key(top):
        return False
    nested = [(key, inner) for key, inner in top if isinstance(inner, list)]
    for key, inner in nested:
        if _is_instance(inner, options) or _is_set(
            inner, options, fold(key) not in WORDS["set key"]
        ):
            return True
    if any(fold(key) == "instances" and _is_rows(inner) for key, inner in nested):
        return True
    if inside and options.format != "rows":  # These may be an item's fields, such as its position.
        return False
    if len(nested) < 2 or not all(_is_numbers(inner) for _, inner in nested):
        return False
    if options.format == "rows":
        return True
    if options.size or any(role_of(key)[0] in ("size", "quantity") for key, _ in nested):
        return False
    if any(role_of(key)[1] or fold(key) in WORDS["capacity key"] for key, _ in nested):
        return False
    require(
        options.quantity or len({len(inner) for _, inner in nested}) > 1,
        f"its lists {shorten([key for key, _ in nested])} are either instances or the columns of "
        f"one. Set {SETTING.format}=rows for instances, or set {SETTING.size} to the column of "
        "sizes.",
    )
    return not options.quantity


def _is_rows(value: Any) -> bool:
    return type(value) is list and bool(value) and all(map(_is_numbers, value[:_SAMPLE]))


def _members(
    value: Any, stem: str, prefix: str, capacity: Any, notes: list[str], options: ReadOptions
) -> list[Member]:
    if isinstance(value, Pairs):
        capacity = next((v for key, v in value if fold(key) in WORDS["capacity key"]), capacity)
        rest = [(key, inner) for key, inner in value if fold(key) not in WORDS["capacity key"]]
        remarks = WORDS["remark key"]
        skipped = {key: 0 for key, v in rest if not isinstance(v, list) or fold(key) in remarks}
        if skipped:
            notes = [*notes, f"These keys are no instances, so ignored: {shorten(list(skipped))}."]
        named = [(key, inner) for key, inner in rest if key not in skipped]
    else:
        unnamed = "#{}" if prefix else stem.replace("{", "{{").replace("}", "}}") + " #{}"
        named = [(_name(inner) or unnamed.format(at), inner) for at, inner in enumerate(value, 1)]
    members = []
    for key, inner in named:
        if _sizes_key(inner):
            members.append(_member(prefix + key, inner, capacity, notes))
        elif _is_numbers(inner):
            note = "Each list was read as an instance."
            members.append(Member(prefix + key, inner, capacity, [*notes, note]))
        else:
            require(
                _is_set(inner, options) or (fold(key) in WORDS["set key"] and _is_rows(inner)),
                f"{shorten(prefix + key)} is no instance, though its neighbours are. "
                'Give it a list of "items", or remove it.',
            )
            below = prefix if fold(key) in WORDS["set key"] else f"{prefix}{key}/"
            members += _members(inner, stem, below, capacity, notes, options)
    return members


def _name(value: Any) -> str | None:
    fields = {fold(key): inner for key, inner in value} if isinstance(value, Pairs) else {}
    names = (fields.get(key) for key in WORDS["name key"])
    return next((str(name) for name in names if type(name) in (str, int)), None)


def _member(name: str, fields: Pairs, capacity: Any, notes: list[str]) -> Member:
    """Return one instance. A list as long as its items stays beside them, as it may count them."""
    listed = _sizes_key(fields)
    items = next(inner for key, inner in fields if key == listed and type(inner) is list)
    kept, ignored, claims = Pairs(), [], []
    for key, inner in fields:
        if fold(key) in WORDS["capacity key"]:
            capacity = inner
        elif type(inner) is list and (len(inner) == len(items) or role_of(key)[0] == "quantity"):
            kept.append((key, inner))
        elif fold(key) in WORDS["count key"] and type(inner) is int:
            claims.append(inner)
        elif fold(key) not in WORDS["name key"]:
            ignored.append(key)
    if not _is_numbers(items):  # Records and pairs bring their own columns.
        ignored += [key for key, _ in kept if key != listed]
        kept = Pairs([("items", items)])
    elif len(kept) == 1:
        require(
            all(claim == len(items) for claim in claims),
            f"{shorten(name)} promises {shorten(claims[:1]).strip('[]')} items, but lists "
            f"{len(items):,}. Correct it, or copy the file again.",
        )
    elif not any(role_of(key)[0] == "size" for key, _ in kept):
        kept = Pairs(("size" if key == listed else key, inner) for key, inner in kept)
    if ignored:
        notes = [*notes, f"These keys of an instance are ignored: {shorten(ignored)}."]
    return Member(name, kept, capacity, notes)
