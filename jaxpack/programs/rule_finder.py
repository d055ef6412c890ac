"""Which functions of a file are rules of the form `priority(item, bins)`, without running it."""

import ast
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

JAX_FUNCTIONS = "item", "gap", "waste"

_USUAL_NAME = re.compile(r"(priority|score|heuristics?)(_?v?\d+)?")
# Parts of an evaluator that a file may bring with it, by their names and their first parameters.
_EVALUATORS_NAME = re.compile(r"valid.*(indices|bins)")
_WHOLE_INSTANCE = re.compile(r"(\w+_)?(items|sizes|weights|instances?|dataset)")


class Definition(NamedTuple):
    name: str
    position: int  # Its position among the statements at the top level.
    line: int
    parameters: tuple[str, ...] = ()
    required: int = 0  # How many of those have no default.

    @property
    def has_usual_name(self) -> bool:
        return bool(_USUAL_NAME.fullmatch(self.name))

    @property
    def has_usual_parameters(self) -> bool:
        return self.parameters[0] == "item" or "bin" in self.parameters[1]


def find_rules(statements: Sequence[ast.stmt]) -> tuple[list[Definition], list[str]]:
    """Return the file's rules, and the names of other functions that might have been meant."""
    functions = list(_functions(statements))
    bindings = list(_bindings(statements, {one.name for one in functions} - {"priority"}))
    priorities = [one for one in bindings if one.name == "priority"]
    rules = _likeliest(statements, functions)
    if priorities:
        written = [one for one in functions if one.name == "priority"]
        # A later definition that wraps the one before it is no second rule.
        wraps = any(getattr(getattr(s, "value", None), "id", "") == "priority" for s in statements)
        several = len(written) > 1 and written[-1].position == priorities[-1].position
        others = [one.name for one in rules if one.has_usual_name or one.has_usual_parameters]
        chosen = written if several and not wraps else priorities[-1:]
    else:
        sure = [one.position for one in rules if one.has_usual_name or one.has_usual_parameters]
        helpers = _used_by(statements, sure)
        if any(one.name in (*JAX_FUNCTIONS, "*") and one.name not in helpers for one in bindings):
            return [], []
        chosen, others = rules, [one.name for one in functions if one.required <= 2]
    taken = _used_by(statements, [one.position for one in functions if one in chosen or priorities])
    taken |= {one.name for one in chosen}
    return chosen, [name for name in dict.fromkeys(others) if name not in taken]


def _likeliest(statements: Sequence[ast.stmt], functions: list[Definition]) -> list[Definition]:
    """Return the functions that are no helpers, and that look most like rules."""

    def used_by(callers: list[Definition]) -> set[str]:
        return _used_by(statements, [one.position for one in callers])

    likely = [one for one in functions if one.has_usual_name or one.has_usual_parameters]
    by_named, by_likely = used_by([one for one in likely if one.has_usual_name]), used_by(likely)
    # What has both the name and the parameters of a rule may well be one, whatever calls it.
    free = [
        one
        for one in likely
        if one.name
        not in (by_named if one.has_usual_name and one.has_usual_parameters else by_likely)
    ]
    by_any = used_by(functions)
    # A rule that needs a third argument is still the rule, and its call will say what is wrong.
    return (
        [one for one in free if one.required <= 2]
        or free[-1:]
        or [one for one in functions if one.required <= 2 and one.name not in by_any]
    )


def _bindings(statements: Sequence[ast.stmt], functions: set[str]) -> Iterator[Definition]:
    """Yield the names that may come to be functions, and so not those of an example of use."""
    for position, statement in enumerate(statements):
        value = getattr(statement, "value", None)
        is_example = (
            isinstance(statement, ast.For)
            or (isinstance(statement, ast.If) and "__main__" in ast.dump(statement.test))
            or isinstance(value, ast.Constant | ast.Tuple)
            or (
                isinstance(value, ast.Call)
                and getattr(value.func, "id", "") in functions
                and any(getattr(argument, "id", "") == "bins" for argument in value.args)
            )
        )
        if not is_example and getattr(statement, "module", "") not in ("numpy", "math", "typing"):
            yield from (Definition(name, position, statement.lineno) for name in _bound(statement))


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


def _functions(statements: Sequence[ast.stmt]) -> Iterator[Definition]:
    """Yield the public functions of two parameters or more, but for an evaluator's own."""
    for position, statement in enumerate(statements):
        function = statement.value if isinstance(statement, ast.Assign) else statement
        if not isinstance(function, ast.FunctionDef | ast.Lambda):
            continue
        name, given = next(_bound(statement), "_"), function.args
        parameters = tuple(one.arg for one in (*given.posonlyargs, *given.args))
        if len(parameters) < 2 or name.startswith("_") or _EVALUATORS_NAME.search(name):
            continue
        if _USUAL_NAME.fullmatch(name) or not _WHOLE_INSTANCE.fullmatch(parameters[0]):
            required = len(parameters) - len(given.defaults)
            yield Definition(name, position, statement.lineno, parameters, required)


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
