"""The shape of the package: its layers, its names and its public docstrings."""

import ast
import doctest
import graphlib
import inspect
import re
from collections import Counter

import pytest
from conftest import ROOT

import jaxpack

LAYERS = """commands plans reports scoring candidates evolution adversary core data tables
packing engine formats programs instances surface""".split()
TREES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): ast.parse(
        path.read_text("utf-8")
    )
    for path in (ROOT / "jaxpack").rglob("*.py")
}
PUBLIC = {name: getattr(jaxpack, name) for name in jaxpack.__all__ if name != "core"} | {
    f"core.{name}": getattr(jaxpack.core, name) for name in jaxpack.core.__all__
}
CALLED = {name: value for name, value in PUBLIC.items() if inspect.isfunction(value)} | {
    "Heuristic.from_instructions": jaxpack.Heuristic.from_instructions,
    "Data.draw": jaxpack.Data().draw,
    "core.Search": jaxpack.core.Search,
    "Evaluator": jaxpack.Evaluator,
    "OnlinePacker": jaxpack.OnlinePacker,
    "OnlineBoxPacker": jaxpack.OnlineBoxPacker,
}


def imported_by(module):
    """Imports inside functions, and those for type checking, count too."""
    for node in ast.walk(TREES[module]):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            for alias in node.names:
                full = f"{node.module}.{alias.name}"
                yield full if full in TREES else node.module


@pytest.mark.parametrize("layer", LAYERS[1:])
def test_imports_point_down_from(layer):
    above = {f"jaxpack.{name}" for name in LAYERS[: LAYERS.index(layer)]}
    modules = [module for module in TREES if module.split(".")[1:2] == [layer]]
    assert modules
    for module in modules:
        for name in imported_by(module):
            assert ".".join(name.split(".")[:2]) not in above, f"{module} imports {name}"
            assert name.split(".")[0] not in ("hydra", "omegaconf"), module


def test_no_imports_form_a_circle():
    graph = {module: {*imported_by(module)} & TREES.keys() for module in TREES}
    assert "jaxpack.plans" in graph["jaxpack.commands.pack"]
    graphlib.TopologicalSorter(graph).prepare()


def test_no_two_classes_share_a_name():
    nodes = (node for tree in TREES.values() for node in ast.walk(tree))
    names = Counter(node.name.lstrip("_") for node in nodes if isinstance(node, ast.ClassDef))
    assert [name for name, times in names.items() if times > 1] == []


def test_the_architecture_page_names_every_folder_and_only_files_that_exist():
    page = (ROOT / "docs/architecture.md").read_text("utf-8")
    named = set(re.findall(r"`([\w/]+(?:/|\.py))`", page))
    assert [
        n for n in named if not (ROOT / "jaxpack" / n).exists() and not (ROOT / n).exists()
    ] == []
    folders = {
        path.parent.relative_to(ROOT / "jaxpack")
        for path in (ROOT / "jaxpack").rglob("*/__init__.py")
    }
    assert {f"{folder.as_posix()}/" for folder in folders} - named == set()


def test_the_reference_lists_every_public_name():
    listed = re.findall(r"^::: jaxpack\.([\w.]+)$", (ROOT / "docs/reference.md").read_text(), re.M)
    assert sorted(listed) == sorted(PUBLIC)


@pytest.mark.parametrize("name", CALLED)
def test_the_docstring_has_the_arguments_and_the_result_of(name):
    text = inspect.getdoc(CALLED[name])
    arguments = re.search(r"^Args:\n(.*?)\n\n", text, re.M | re.S)[1]
    assert re.findall(r"^    \**(\w+):", arguments, re.M) == [
        *inspect.signature(CALLED[name]).parameters
    ]
    assert inspect.isclass(CALLED[name]) or "\nReturns:\n" in text


@pytest.mark.parametrize("name", [*CALLED, "Stock"])
def test_the_example_runs_in_the_docstring_of(name):
    text = inspect.getdoc((PUBLIC | CALLED)[name])
    example = doctest.DocTestParser().get_doctest(text, {"jaxpack": jaxpack}, name, None, 0)
    failed, tried = doctest.DocTestRunner().run(example)
    assert tried and not failed
