"""Rules written in Python: from a file, a population or a text. Reading one does not run it."""

import functools
import json
import os
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from jaxpack.errors import InputError, require, shorten, unknown
from jaxpack.files import PathLike
from jaxpack.programs import rule_finder
from jaxpack.programs.chance import chance_note
from jaxpack.programs.rule_finder import JAX_FUNCTIONS, defines_jax, find_rules
from jaxpack.programs.rule_source import Source

_FUNCTIONS = "item", "gap", "priority"
_CODE_KEYS = "code", "function", "program"  # EoH and OpenEvolve use the first, LLM4AD the others.
_SELECTION = re.compile(r"(.+\.(?:py|jsonl?)):(\w+)", re.I | re.S)


class Functions(NamedTuple):
    """What a rule consists of once it has run: `priority`, or `waste`, or `item` and `gap`."""

    online: bool
    item: Callable[..., Any] | None = None
    gap: Callable[..., Any] | None = None
    priority: Callable[..., Any] | None = None
    waste: Callable[..., Any] | None = None


@dataclass(frozen=True)
class PythonRule:
    """One rule of a source. A source that is not even Python makes a rule that fails to load."""

    name: str
    source: Source
    function: str | None = None  # The rule's name. If it is None, running the file will tell.
    line: int | None = None  # The line on which the rule is defined.
    position: int | None = None  # The position of its statement, if the source holds several rules.
    imports: tuple[str, ...] = ()
    note: str = ""  # A choice that the user should check.
    may_be_jax: bool = False  # Whether the source defines item, gap or waste.

    def code(self) -> Any:
        statements = self.source.statements()
        if self.position is not None:
            statements = rule_finder.as_it_stood(statements, self.position)
        return self.source.compiled(statements)

    def run(self, code: Any) -> Functions:
        """Return a new copy of the rule, given its `code()`."""
        return _functions(self.source.run(code), self.function, self.source.path)

    @functools.cached_property
    def functions(self) -> Functions:
        """Run the source in this process, which JAX rules need in order to use its devices."""
        return self.run(self.code())

    @property
    def in_jax(self) -> bool:
        return self.function is None and self.functions.priority is None

    @property
    def online(self) -> bool:
        return not self.in_jax or self.functions.online

    def notes(self) -> str:
        """Return what the user should check, if anything."""
        return f"{self.note} {chance_note(self.name, self.source.decoded())}".strip()

    def __str__(self) -> str:
        calls = [f"{self.function or 'priority'}(item, bins)"]
        if self.in_jax:
            calls = [f"{name}(v)" for name in JAX_FUNCTIONS if getattr(self.functions, name)]
        where = f", line {self.line}" * (self.position is not None)
        arrive = "items as they arrive; " * self.online
        return f"{arrive}{' and '.join(calls)} of {self.source.path}{where}"


def is_rule_file(source: object) -> bool:
    if not isinstance(source, str | os.PathLike):
        return False
    return Path(_selection(source)[0]).suffix.lower() == ".py"


def read_python_rules(given: PathLike) -> list[PythonRule] | None:
    """Return the rules of a `.py` file or a population, or None for any other heuristic."""
    name, chosen = _selection(given)
    path = os.path.expanduser(name)
    if is_rule_file(given):
        require(os.path.isfile(path), f"There is no heuristic file {path}. Check the path.")
        source = read_source(path)
        if chosen and not chosen.isdecimal():
            return _named(source, name, chosen)
        numbered = dict(enumerate(rules_of(source, name), 1))
    elif Path(path).suffix.lower() in (".json", ".jsonl") and os.path.isfile(path):
        numbered = _population(_read(path), name)
        if not numbered:
            return None
    else:
        return None
    if chosen is None:
        return list(numbered.values())
    rule = numbered.get(int(chosen)) if chosen.isdecimal() else None
    if rule is None:
        raise unknown(f"rule of {path}", chosen, map(str, numbered))
    return [rule]


def rules_of(source: Source, name: str) -> list[PythonRule]:
    """Return the source's rules. One goes by `name`, and several by `name:FUNCTION` or a number."""
    try:
        statements = source.statements()
        rules, others = find_rules(statements)
    except (InputError, RecursionError):
        return [PythonRule(name, source)]
    imports = tuple(rule_finder.imported_modules(statements))
    if not rules:
        return [PythonRule(name, source, imports=imports, may_be_jax=defines_jax(statements))]
    if len(rules) == 1:
        note = others and (
            f"{name}: only {rules[0].name} is scored, and not {', '.join(others)}. "
            f"To score another function, name it, as in {name}:{others[0]}."
        )
        return [PythonRule(name, source, rules[0].name, rules[0].line, None, imports, note or "")]
    times = Counter(one.name for one in rules)
    listed = []
    for number, one in enumerate(rules, 1):
        label, at = (one.name, None) if times[one.name] == 1 else (str(number), one.position)
        listed.append(PythonRule(f"{name}:{label}", source, one.name, one.line, at, imports))
    return listed


def _named(source: Source, name: str, function: str) -> list[PythonRule]:
    """Return the rule that the user named, even if that function would be taken for a helper."""
    rules = rules_of(source, name)
    same = [rule for rule in rules if rule.function == function]
    if len(same) > 1:
        return same
    one = same[0] if same else PythonRule(name, source, function, imports=rules[0].imports)
    return [replace(one, name=f"{name}:{function}", note="")]


def _selection(given: PathLike) -> tuple[str, str | None]:
    """Split FILE:NAME, unless a file has that whole name."""
    text = os.fspath(given)
    match = _SELECTION.fullmatch(text)
    return (match[1], match[2]) if match and not os.path.exists(text) else (text, None)


def read_source(path: str) -> Source:
    return Source(path, _read(path))


def _read(path: str) -> bytes:
    try:
        return Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None


def _population(data: bytes, name: str) -> dict[int, PythonRule]:
    """Return a rule for each entry that has code, by the entry's number."""
    entries, rules = _entries(data), {}
    for number, entry in enumerate(entries, 1):
        if code := _code_of(entry):
            label = f"{name}:{number}"
            # A search runs an entry as a module, so of several functions the last one counts.
            *earlier, last = rules_of(Source(label, code.encode(errors="replace")), label)
            note = f"{label} defines several rules. The last, on line {last.line}, is scored."
            rules[number] = replace(last, name=label, note=note * bool(earlier))
    if rules and (empty := [n for n in range(1, len(entries) + 1) if n not in rules]):
        first = rules[min(rules)]
        note = f"{name}: these entries have no code, and are passed over: {shorten(empty)}."
        rules[min(rules)] = replace(first, note=f"{note} {first.note}".strip())
    return rules


def _entries(data: bytes) -> list[Any]:
    text = data.decode(json.detect_encoding(data), errors="replace")
    try:
        try:
            document = json.loads(text)
        except json.JSONDecodeError:
            document = [json.loads(line) for line in text.split("\n") if line.strip()]
    except (ValueError, RecursionError):
        return []  # The reader of saved heuristics will name the line.
    if isinstance(document, dict) and "format" not in document:
        lists = [v for v in document.values() if isinstance(v, list) and any(map(_code_of, v))]
        return [document] if _code_of(document) or len(lists) != 1 else lists[0]
    return document if isinstance(document, list) else []


def _code_of(entry: Any) -> str | None:
    if isinstance(entry, str):
        return entry if "def " in entry else None
    texts = (entry.get(key) for key in _CODE_KEYS) if isinstance(entry, dict) else ()
    return next((text for text in texts if isinstance(text, str) and text.strip()), None)


def _functions(names: dict[str, Any], function: str | None, path: str) -> Functions:
    if function not in (None, "priority"):
        if not callable(names.get(function)):
            own = [n for n, v in names.items() if callable(v) and not n.startswith("_")]
            raise unknown(f"function of {path}", function, own)
        return Functions(True, priority=names[function])
    # A loop at the top of a file may leave a number called `item` behind.
    functions = {name: names[name] for name in _FUNCTIONS if callable(names.get(name))}
    # Beside another rule, a function called `waste` is a helper of the file's own.
    if not functions and callable(names.get("waste")):
        functions = {"waste": names["waste"]}
    always_online = next((name for name in ("priority", "waste") if name in functions), None)
    online = names.get("online", always_online is not None)
    for name in _FUNCTIONS if always_online is None else ():
        if name not in functions and names.get(name) is not None:
            raise InputError(f"{path}: {name} is {shorten(names.get(name))}. Make it a function.")
    require(
        functions,
        f"{path} defines no rule. Define a function of (item, bins), or item(v), gap(v) or "
        "both, or waste(v).",
    )
    require(
        "priority" not in functions or len(functions) == 1,
        f"{path} defines {' and '.join(functions)}. Keep either priority, or item and gap.",
    )
    require(isinstance(online, bool), f"{path}: online is {shorten(online)}. Use True or False.")
    require(
        online or always_online is None,
        f"{path} sets online = False, but {always_online} is always online. Remove that line.",
    )
    require(
        not online or "item" not in functions,
        f"{path} sets online = True and defines item. An online rule takes items as they "
        "arrive, so remove one of the two.",
    )
    return Functions(online, **functions)
