"""The reading of a table: each column has a role, and a reason for it.

A user pins a role with a setting such as `quantity`, or with `columns`. The rest are guessed.
"""

import json
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from jaxpack import errors
from jaxpack.errors import SETTING, InputError, require, shorten, some_of
from jaxpack.formats.headings import fold, is_name, plain
from jaxpack.formats.item_list import Column, ItemList, holds_amounts
from jaxpack.formats.readers.decoding import decode
from jaxpack.formats.readers.files import read_bytes
from jaxpack.formats.table import SAMPLE_ROWS

ROLES = """size inches unit quantity per_carton enabled group rotate stackable weight total_weight
limit label unused""".split()

Roles = Mapping[str, str]  # It has the role of each heading.


def names_in(setting: str, value: Any) -> list[str]:
    names = [] if value is None else value if isinstance(value, list) else [value]
    if not all(isinstance(name, str | int) and not isinstance(name, bool) for name in names):
        raise InputError(f"{setting} is {shorten(value)}. Give a column, or a list of columns.")
    return list(map(str, names))


def as_setting(name: str, *headings: str) -> str:
    """Return the setting that names these columns, as a shell would take it."""
    # A name is found without its punctuation, so signs that would need quoting are left out.
    names = ",".join(" ".join(re.sub(r"""[][{},'"$\\]""", " ", text).split()) for text in headings)
    return f"'{name}=[{names}]'" if name in ("group", "ignore") else f"'{name}={names}'"


def columns_called(name: str, columns: Sequence[Column], numbered: bool = True) -> list[Column]:
    """Return the columns with this name. It needs no unit, and may be a number."""
    same = [column for column in columns if column.heading.strip() == name.strip()]
    for bare in (fold, plain) if fold(name) else ():
        same = same or [column for column in columns if bare(column.heading) == fold(name)]
    return same or [column for column in columns if numbered and name == str(column.at + 1)]


def find_column(setting: str, name: str, table: ItemList) -> Column:
    if not (same := columns_called(name, table.columns)):
        raise errors.unknown(f"{setting} column", name, table.header[:30])
    remedy = f"Set {getattr(SETTING, setting)} to a column's number."
    require(len(same) == 1, f"Several columns are called {shorten(name)}. {remedy}")
    return same[0]


def given(table: ItemList, role: str, setting: Any = None) -> list[Column] | None:
    """Return the columns that the user has given this role, or None to have them guessed.

    The role's own setting overrules `columns`, and may be "none".
    """
    if setting is None:
        return [column for column in table.having(role) if column.is_pinned] or None
    names = names_in(role, setting)
    is_none = [*map(str.lower, names)] == ["none"] and "none" not in map(fold, table.header)
    found = [] if is_none and role != "size" else [find_column(role, n, table) for n in names]
    return name_columns(table, role, found)


def name_columns(table: ItemList, role: str, columns: Sequence[Column]) -> list[Column]:
    """Give a role to the columns that its setting names, and to no other."""
    for column in table.having(role):
        table.roles[column.at] = {k: v for k, v in column.roles.items() if not k.startswith(role)}
        if not column.roles:
            table.pinned.pop(column.at, None)
    for column in columns:
        needed = f"ignore names {column}, which the job needs. Take it out of ignore."
        require(table.pinned.get(column.at) != "ignore", needed)
        if column.roles.keys() <= {"label", "unused"}:
            table.roles[column.at], table.pinned[column.at] = {}, role
        column.give(role, f"{role}= names it")
    return list(dict.fromkeys(columns))


def load_reading(setting: Any) -> dict[str, str]:
    """Return the roles in the `columns` setting, which is a dict or a JSON file of one."""
    with errors.naming(setting if isinstance(setting, str) else "columns"):
        roles = {} if setting is None else setting
        if isinstance(setting, str):
            try:
                roles = json.loads(decode(read_bytes(Path(os.path.expanduser(setting))), None, []))
            except (json.JSONDecodeError, RecursionError) as error:
                raise InputError(f"it is not JSON ({error}). Correct it.") from None
        example = '{"Length": "size", "Colour": "group"}'
        require(isinstance(roles, Mapping), f"it gives no heading a role. Write it like {example}.")
        roles = {str(key): re.sub(r"\s", "", str(role).lower()) for key, role in roles.items()}
        for role in (role for own in roles.values() for role in own.split("+")):
            errors.check_choice("role", re.sub(r"(?<=^size)_\d+$", "", role), ROLES)
    return roles


def keys_of(table: ItemList) -> list[str]:
    """Return each column's key in a reading. A heading that repeats gets a number."""
    repeats = (table.header[:at].count(text) for at, text in enumerate(table.header))
    return [text + f" #{n + 1}" * (n > 0) for text, n in zip(table.header, repeats, strict=True)]


def pin(table: ItemList, roles: Roles | None, ignore: Any) -> None:
    """Give the roles that `columns` and `ignore` name. Stock has no `roles`, and no numbers."""
    ignored, of_items, roles = names_in("ignore", ignore), roles is not None, roles or {}
    for column, name in _paired(table, roles).items():
        table.roles[column.at] = dict.fromkeys(roles[name].split("+"), "columns= names it")
        table.pinned[column.at] = "columns"
        for role in [role for role in column.roles if role.startswith("size_")]:
            column.give("size", column.roles[role])
    for column in (c for name in ignored for c in columns_called(name, table.columns, of_items)):
        table.roles[column.at], table.pinned[column.at] = {"unused": "ignore= names it"}, "ignore"


def _paired(table: ItemList, roles: Roles) -> dict[Column, str]:
    """Return the key that names each column. A heading in another unit is a new one."""
    keys = dict(zip(table.columns, keys_of(table), strict=True))
    loose = {fold(name): name for name in roles if fold(name) and name not in keys.values()}
    names = {c: key if key in roles else loose.pop(fold(key), None) for c, key in keys.items()}
    return {column: name for column, name in names.items() if name is not None}


def compare_reading(table: ItemList, roles: Roles, is_whole: bool) -> None:
    """Say which headings are missing, and which are new. A whole reading should have none."""
    paired = _paired(table, roles)
    if missing := [f"{shorten(k)} ({roles[k]})" for k in roles if k not in paired.values()]:
        text = f"columns names {some_of(missing)}, which the table lacks. Check the export"
        table.warn(f"{text}, or take that out of columns.", gravity=3)
    if new := [c for c in table.columns if c not in paired and not c.is_pinned]:
        text = f"columns does not name {some_of(new)}, so that is guessed. Check the role"
        (table.warn if is_whole else table.notes.append)(f"{text}, and add it to columns.")


def waive(columns: Iterable[Column], setting: str) -> None:
    for column in (column for column in columns if not column.roles):
        column.give("unused", f"{setting} waives it")


def reading_of(table: ItemList) -> dict[str, tuple[str, str]]:
    """Return each heading's role and the reason for it, as a plan shows them."""
    reading = {}
    for key, column in zip(keys_of(table), table.columns if len(table.rows) else (), strict=False):
        own = {"label" if role == "id" else role: reason for role, reason in column.roles.items()}
        if any(role.startswith("size_") for role in own):
            del own["size"]
        texts = [] if own else column.texts(SAMPLE_ROWS // 10)
        if any(texts) and (is_name(column.heading) or not holds_amounts(texts)):
            own = {"label": "it is only shown"}
        own = own or {"unused": "the plan needs nothing from it"}
        reading[key] = "+".join(own), "; ".join(dict.fromkeys(own.values()))
    return reading
