"""Which functions of a file are rules of the form `priority(item, bins)`, without running it."""

import ast
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

JAX_FUNCTIONS = "item", "gap", "waste"

_USUAL_NAME = re.compile(r"(priority|score|heuristics?)(_?v?\d+)?")


class Definition(NamedTuple):
    name: str
    position: int  # among the statements at the top level
    line: int
    first_parameter: str = ""


def find_rules(statements: Sequence[ast.stmt]) -> tuple[list[Definition], list[str]]:
    """Return the file's rules, and the names of the functions that `priority` takes the place of.

    A rule is a public function that can be called with two arguments, and that is no helper.
    """
    functions = list(_functions(statements))
    usual = [found for found in functions if _USUAL_NAME.fullmatch(found.name)]
    # A file may bring its own evaluator, which calls the rule. So a function with a usual name is
    # a helper only if another such function calls it.
    by_usual = _used_by(statements, [found.position for found in usual])
    by_any = _used_by(statements, [at for at, one in enumerate(statements) if _is_code(one)])
    free = [one for one in functions if one.name not in (by_usual if one in usual else by_any)]
    likely = [one for one in free if one in usual or one.first_parameter == "item"]
    bindings = [
        Definition(name, at, statement.lineno)
        for at, statement in enumerate(statements)
        if not isinstance(statement, ast.For)  # a loop may leave a number called `item` behind
        and not isinstance(getattr(statement, "value", None), ast.Constant)
        for name in _bound(statement)
    ]
    if priorities := [one for one in bindings if one.name == "priority"]:
        written = [one for one in functions if one.name == "priority"]
        # A later `priority = wrap(priority)` is the same rule, and no second one.
        several = len(written) > 1 and written[-1].position == priorities[-1].position
        others = dict.fromkeys(one.name for one in likely if one.name != "priority")
        return written if several else priorities[-1:], list(others)
    rules = likely or [one for one in free if one.first_parameter != "items"]
    if any(one.name in JAX_FUNCTIONS and one.name not in by_any for one in bindings):
        return [], []
    return rules, []


def defines_jax(statements: Sequence[ast.stmt]) -> bool:
    return any(name in JAX_FUNCTIONS for statement in statements for name in _bound(statement))


def as_it_stood(statements: Sequence[ast.stmt], position: int) -> list[ast.stmt]:
    """Return the statements up to `position`, and the later ones that define something new.

    Where rules were pasted one after another, each so keeps its own constants and helpers.
    """
    kept = list(statements[: position + 1])
    defined = {name for statement in kept for name in _bound(statement)}
    for statement in statements[position + 1 :]:
        if (names := set(_bound(statement))) and not names & defined:
            kept.append(statement)
            defined |= names
    return kept


def imported_modules(statements: Sequence[ast.stmt]) -> list[str]:
    """Return the full name of everything that the statements import, at any depth."""
    return [
        alias.name if isinstance(node, ast.Import) else f"{node.module}.{alias.name}"
        for statement in statements
        for node in ast.walk(statement)
        if isinstance(node, ast.Import | ast.ImportFrom)
        for alias in node.names
    ]


def _is_code(statement: ast.stmt) -> bool:
    return isinstance(statement, ast.FunctionDef | ast.ClassDef) or isinstance(
        getattr(statement, "value", None), ast.Lambda
    )


def _functions(statements: Sequence[ast.stmt]) -> Iterator[Definition]:
    for position, statement in enumerate(statements):
        function = statement.value if isinstance(statement, ast.Assign) else statement
        if not isinstance(function, ast.FunctionDef | ast.Lambda):
            continue
        name, given = next(_bound(statement), "_"), function.args
        parameters = [*given.posonlyargs, *given.args]
        takes_two = len(parameters) - len(given.defaults) <= 2 <= len(parameters)
        if takes_two and not name.startswith("_"):
            yield Definition(name, position, statement.lineno, parameters[0].arg)


def _used_by(statements: Sequence[ast.stmt], positions: Sequence[int]) -> set[str]:
    """Return the global names that those statements read, leaving out each one's own."""
    used: set[str] = set()
    for statement in (statements[position] for position in positions):
        nodes = list(ast.walk(statement))
        names = [node for node in nodes if isinstance(node, ast.Name)]
        own = {node.arg for node in nodes if isinstance(node, ast.arg)} | set(_bound(statement))
        own |= {node.id for node in names if isinstance(node.ctx, ast.Store)}
        used |= {node.id for node in names} - own
    return used


def _bound(node: ast.AST) -> Iterator[str]:
    """Yield the global names that a statement at the top level defines."""
    if isinstance(node, ast.FunctionDef | ast.ClassDef):
        yield node.name
    elif isinstance(node, ast.alias):
        yield node.asname or node.name.partition(".")[0]
    elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
        yield node.id
    elif not isinstance(node, ast.expr) or isinstance(node, ast.Tuple | ast.List):
        for child in ast.iter_child_nodes(node):
            yield from _bound(child)
