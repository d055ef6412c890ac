"""Quoting for Hydra's grammar, which rejects `=`, `#`, brackets, inch marks and most letters."""

import re

from hydra.core.override_parser.overrides_parser import OverridesParser, create_functions
from hydra.errors import HydraException

_SETTING = re.compile(r"([+~]*[A-Za-z_][\w./@]*=)(.+)", re.S)
_PLAIN = re.compile(r"[\w./-]+", re.A)
_CALL = re.compile(r"\s*(\w+)\s*\(")
_PIECE = re.compile(
    r"""\s*(?:'[^']*'|"[^"]*")\s*(?=,|$)|(?:\([^()]*\)|\[[^][]*]|\{[^{}]*}|[^,])+"""
)


def quote_path(path: str) -> str:
    """Quote a path so that every character stands for itself, even in `${...}`."""
    return _quoted(re.sub(r"(\\*)\$\{", r"\1\1\\${", path))


def quote_setting(argument: str, sweep: bool) -> str:
    """Quote a value only if Hydra would reject it. In a sweep, commas still separate values."""
    setting = _SETTING.fullmatch(argument)
    if setting and not _parses(setting[2]):
        if listed := _quote_entries(setting[2]):
            return setting[1] + listed
        if re.fullmatch(r"(?:capacity|columns)=\{[^{}]*}", argument):  # `pack` reads it as text.
            return setting[1] + _quoted(setting[2])
    if not setting or _stays(setting[2]):
        return argument
    values = [piece.strip() for piece in _PIECE.findall(setting[2])] if sweep else [setting[2]]
    return setting[1] + ",".join(value if _stays(value) else _quoted(value) for value in values)


def _quote_entries(value: str) -> str | None:
    """Quote the entries of a plain list such as [96"x48",Küche.csv], or return None."""
    if not re.fullmatch(r"\[[^][{}]+]", value):
        return None
    entries = [piece.strip() for piece in _PIECE.findall(value[1:-1])]
    if "".join(",".join(entries).split()) != "".join(value[1:-1].split()) or "" in entries:
        return None
    listed = f"[{','.join(entry if _stays(entry) else _quoted(entry) for entry in entries)}]"
    return listed if _parses(listed) else None


def _stays(value: str) -> bool:
    return _parses(value) or _is_meant_for_hydra(value)


def _parses(value: str) -> bool:
    if _PLAIN.fullmatch(value):
        return True
    try:
        OverridesParser.create().parse_overrides([f"key={value}"])
    except HydraException:
        return False
    return True


def _is_meant_for_hydra(value: str) -> bool:
    """Return whether this is a mistyped list, dict or call, which Hydra's error explains best."""
    if call := _CALL.match(value):
        known = call[1] in create_functions().definitions
        return known and (value.endswith(")") or ")" not in value)
    closing = {"[": "]", "{": "}", "'": "'", '"': '"'}.get(value[:1])
    return closing is not None and (value.endswith(closing) or closing not in value[1:])


def _quoted(text: str) -> str:
    # A backslash escapes only before a quote, and must be doubled there.
    return "'" + re.sub(r"(\\*)('|\Z)", lambda m: m[1] * 2 + "\\'" * len(m[2]), text) + "'"
