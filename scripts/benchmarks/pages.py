"""Pages of the manual whose measured blocks can each be written alone.

A block stands between the lines `<!-- NAME -->` and `<!-- end -->`.
"""

import importlib
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from string import Template
from typing import NamedTuple

DOCS = Path(__file__).parents[2] / "docs"
_BLOCK = re.compile(r"^<!-- (\w+) -->\n(.*?)^<!-- end -->$", re.M | re.S)
_SECTION = re.compile(r"^<!-- (\w+): ([\w.]+) -->\n", re.M)


class Section(NamedTuple):
    """Prose with $names, and the function of `benchmarks` that gives their figures."""

    function: str
    prose: str

    def measure(self) -> str:
        # Imported on request, so a section needs only the packages that it stands beside.
        module, _, name = self.function.rpartition(".")
        figures: Callable[[], Mapping[str, object]] = getattr(
            importlib.import_module(f"benchmarks.{module}"), name
        )
        return Template(self.prose).substitute(figures())


def sections(template: str) -> dict[str, Section]:
    """Each begins with the line `<!-- NAME: MODULE.FUNCTION -->`."""
    _, *parts = _SECTION.split(template)
    return {parts[at]: Section(*parts[at + 1 : at + 3]) for at in range(0, len(parts), 3)}


def blocks(page: str) -> dict[str, str]:
    return {name: text.strip() for name, text in _BLOCK.findall(page)}


def block(name: str, text: str) -> str:
    # Without the blank line, Markdown would take the last comment for a row of a table.
    body = f"{text.strip()}\n\n" if text.strip() else ""
    return f"<!-- {name} -->\n{body}<!-- end -->"


def with_block(page: str, name: str, text: str) -> str:
    return _BLOCK.sub(lambda found: block(name, text) if found[1] == name else found[0], page)
