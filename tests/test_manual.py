"""The examples in the README and the manual, and the names that the manual must have."""

import doctest
import platform
import re
import shlex
import shutil

import jax
import pytest
from conftest import ROOT

from jaxpack import load_heuristic
from jaxpack.commands.configs import CONFIGS
from jaxpack.commands.failures import setting_names
from jaxpack.programs.instructions import OPERATIONS
from jaxpack.programs.multi_registers import MULTI_REGISTERS
from jaxpack.programs.registers import GAP_REGISTERS, ITEM_REGISTERS
from jaxpack.programs.surface_registers import SURFACE_REGISTERS
from jaxpack.programs.waste_registers import WASTE_REGISTERS


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.S)


FENCE = re.compile(
    r'^```(python|sh)\n([^`]*?)^```\n(?:\n```text title="Output"\n(.*?)^```$)?', re.M | re.S
)
PAGES = ["README.md"] + [
    f"docs/{path.name}"
    for path in sorted((ROOT / "docs").glob("*.md"))
    if 'title="Output"' in path.read_text("utf-8")
]
AS_WRITTEN = (jax.__version__, platform.machine()) == ("0.10.2", "x86_64")


def comparable(text):
    """Where the manual was not written, a near-tie can flip, and then the figures differ."""
    return text if AS_WRITTEN else re.sub(r"(?<=Winner: ).*| *-?\d[\d.,]*", "#", text)


@pytest.mark.parametrize("page", PAGES)
def test_the_examples_give_the_output_that_is_shown(page, command, tmp_path, monkeypatch, capsys):
    """All Python runs, but for the recipe that needs PyTorch. Commands run if they show output."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    text, names, checked = (ROOT / page).read_text("utf-8"), {}, 0
    for language, code, shown in FENCE.findall(text):
        if language == "python" and "import torch" not in code:
            exec(code, names)
            printed = capsys.readouterr().out
        elif shown or (page == "README.md" and code.startswith("jaxpack ")):
            done = command(*shlex.split(code)[1:])
            notes = "".join(re.findall(r"^(?:Note:|Warning:| ) .*\n", done.stderr, re.M))
            printed = notes + done.stdout
        if shown:
            wanted, got = comparable(shown), comparable(printed)
            assert doctest.OutputChecker().check_output(wanted, got, doctest.ELLIPSIS), printed
            checked += 1
    assert checked == text.count('title="Output"')


def test_the_guide_leads_from_a_sweep_to_a_table_and_a_figure(command, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    lines = "".join(blocks("docs/research.md", "sh")).splitlines()
    _, compared, scored = (command(*shlex.split(line)[1:]).stdout for line in lines)

    def without_figures(text):
        """A near-tie can flip between JAX's versions, and then another rule wins."""
        return re.sub(r"\d+\.\d\d", "#", text)

    (shown,) = blocks("docs/research.md", "text")
    assert without_figures(compared).startswith(without_figures(shown))
    assert scored.count("S=") == 2 * 15 and "mean of sets" in scored
    table, figure = re.findall(r"\{(paper/.*?)\}", blocks("docs/research.md", "latex")[0])
    for line in compared.splitlines()[2:12]:
        assert all(
            cell in (tmp_path / table).read_text() for cell in re.findall(r"\d+\.\d\d", line)
        )
    pdf = (tmp_path / figure).read_bytes()
    assert pdf.startswith(b"%PDF") and b"/Type3" not in pdf
    assert ">data.capacity=150<" in (tmp_path / "paper/excess.svg").read_text("utf-8")


def test_the_site_and_its_first_page_list_every_page():
    pages = {path.name for path in (ROOT / "docs").glob("*.md")} - {"index.md"}
    for listing in "mkdocs.yml", "docs/index.md", "README.md":
        assert not [page for page in pages if page not in (ROOT / listing).read_text("utf-8")]


def test_the_manual_names_every_setting_operation_and_register():
    commands = "".join(path.read_text("utf-8") for path in (ROOT / "docs").glob("*.md"))
    algorithm = (ROOT / "docs/algorithm.md").read_text("utf-8")
    settings = {name for config in CONFIGS.values() for name in setting_names(config)}
    assert not [name for name in settings if f"`{name.removeprefix('data.read.')}`" not in commands]
    names = [row.name for row in ITEM_REGISTERS + GAP_REGISTERS] + [
        row.spelling.format(x="x") for row in OPERATIONS
    ]
    assert not [name for name in names if f"`{name}`" not in algorithm]


@pytest.mark.parametrize("problem", MULTI_REGISTERS)
def test_the_manual_has_the_registers_and_the_shipped_formula_of(problem):
    page = " ".join((ROOT / "docs/dimensions.md").read_text("utf-8").split())
    assert not [
        r.name for rows in MULTI_REGISTERS[problem] for r in rows if f"`{r.name}`" not in page
    ]
    for formula in str(load_heuristic(f"general-{problem}")).split("; "):
        assert formula in page


def test_the_manual_has_the_surface_registers_and_the_shipped_formulas():
    page = " ".join((ROOT / "docs/stacking.md").read_text("utf-8").split())
    assert not [row.name for row in SURFACE_REGISTERS if f"`{row.name}`" not in page]
    assert all(str(load_heuristic(name)) in page for name in ("surface", "surface-short"))


def test_the_manual_has_the_waste_registers_and_the_shipped_formulas():
    page = " ".join((ROOT / "docs/online.md").read_text("utf-8").split())
    assert not [row.name for row in WASTE_REGISTERS if f"| `{row.name}` |" not in page]
    for name in "forecast", "forecast-2", "forecast-endless":
        assert str(load_heuristic(name)) in page


def test_the_manual_has_the_formula_of_general_3():
    page = " ".join((ROOT / "docs/algorithm.md").read_text("utf-8").split())
    assert str(load_heuristic("general-3")) in page
