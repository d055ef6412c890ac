"""The built package, and the examples in the README and the docs."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest
from conftest import ROOT

from jaxpack import Evaluator, load_heuristic
from jaxpack.commands.configs import CONFIGS
from jaxpack.commands.failures import setting_names
from jaxpack.programs.instructions import OPERATIONS
from jaxpack.programs.multi_registers import MULTI_REGISTERS
from jaxpack.programs.registers import GAP_REGISTERS, ITEM_REGISTERS
from jaxpack.programs.waste_registers import WASTE_REGISTERS


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.S)


@pytest.mark.parametrize(
    "page", ["README.md", "docs/api.md", "docs/dimensions.md", "docs/online.md"]
)
def test_the_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in blocks(page, "python"):
        exec(block, names)
    assert names["packer" if "online" in page else "packing"].num_bins > 0


def test_the_readmes_commands_run(command, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    lines = [
        line
        for block in blocks("README.md", "sh")
        for line in block.splitlines()
        if line.startswith("jaxpack ")
    ]
    assert len(lines) >= 3
    for line in lines:
        assert "Saved" in command(*shlex.split(line, comments=True)[1:]).stdout


@pytest.mark.parametrize("page", ["docs/research.md", "docs/evaluator.md"])
def test_the_evaluators_examples_run(page):
    names = {}
    for block in blocks(page, "python"):
        exec(block, names)
    assert isinstance(names["evaluate"], Evaluator)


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


def test_the_manual_has_the_waste_registers_and_the_shipped_formulas():
    page = " ".join((ROOT / "docs/online.md").read_text("utf-8").split())
    assert not [row.name for row in WASTE_REGISTERS if f"| `{row.name}` |" not in page]
    assert (
        str(load_heuristic("forecast")) in page and str(load_heuristic("forecast-endless")) in page
    )


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_trains_outside_the_checkout(source, tmp_path, environment):
    def run(*arguments, **options):
        done = subprocess.run(list(map(str, arguments)), capture_output=True, text=True, **options)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    copy, site = tmp_path / "copy", tmp_path / "site"
    shutil.copytree(
        ROOT,
        copy,
        ignore=shutil.ignore_patterns(".*", "outputs", "build", "*.egg-info", "__pycache__"),
    )
    if source == "wheel":
        run(sys.executable, "-m", "build", "--no-isolation", cwd=copy)  # the wheel, from the sdist
        (target,) = copy.glob("dist/*.whl")
    else:
        author = "-c user.name=test -c user.email=test@example.invalid"
        for step in ("init", "add .", f"{author} commit -m copy"):
            run("git", *step.split(), cwd=copy)
        target = f"git+{copy.as_uri()}"
    install = "-m", "pip", "install", "--no-deps", "--no-build-isolation"
    run(sys.executable, *install, "--target", site, target)

    # -S skips the .pth file of an editable install, so nothing can come from the checkout.
    paths = os.pathsep.join([str(site), sysconfig.get_path("purelib")])
    options = {"cwd": tmp_path, "env": environment | {"PYTHONPATH": paths}}
    settings = "gp.population=6", "gp.generations=1", "hydra.run.dir=run"
    run(sys.executable, "-S", "-m", "jaxpack.train", *settings, **options)
    assert (tmp_path / "run/best.json").exists()

    def data_files(folder):
        return {
            path.relative_to(folder)
            for path in folder.rglob("*")
            if path.is_file() and path.suffix != ".pyc"
        }

    expected = data_files(ROOT / "jaxpack") | {
        Path("conf", path) for path in data_files(ROOT / "conf")
    }
    assert data_files(site / "jaxpack") == expected


def test_imports_point_one_way():
    layers = [
        "commands",
        "reports",
        "orders",
        "jobs",
        "packing",
        "engine",
        "formats",
        "programs",
        "instances",
    ]
    for depth, layer in enumerate(layers[1:], 1):
        for path in (ROOT / "jaxpack" / layer).rglob("*.py"):
            imported = set(
                re.findall(r"(?:from|import) (?:jaxpack\.)?(\w+)", path.read_text("utf-8"))
            )
            assert not imported & {*layers[:depth], "hydra", "omegaconf"}, path
