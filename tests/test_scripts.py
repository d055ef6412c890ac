"""The scripts that write the manual's measured pages."""

import re
import shutil
import subprocess
import sys

from conftest import ROOT

SCRIPTS = ROOT / "scripts"


def run(script, *arguments):
    command = [sys.executable, SCRIPTS / script, *arguments]
    return subprocess.run(command, capture_output=True, text=True)


def test_a_section_is_written_alone(tmp_path):
    page = tmp_path / "performance.md"
    kept, stale = (
        "<!-- growth -->\n## Kept\n\n<!-- end -->",
        "<!-- gpu_counts -->\nOld\n<!-- end -->",
    )
    page.write_text(f"{kept}\n\n{stale}\n")
    assert run("benchmark.py", "gpu_counts", "--page", page).returncode == 0
    text = page.read_text("utf-8")
    assert text.index("# Performance") < text.index(kept) < text.index("| Round trips |")
    assert "Old" not in text


def test_figures_of_two_machines_are_not_mixed(tmp_path):
    page = shutil.copy(ROOT / "docs/performance.md", tmp_path / "performance.md")
    page.write_text(text := page.read_text("utf-8").replace("with Python", "with Python 2,"))
    assert "another machine" in run("benchmark.py", "gpu_counts", "--page", page).stderr
    assert page.read_text() == text
    assert run("benchmark.py", "machine", "--page", page).returncode == 0
    before, _, after = page.read_text("utf-8").partition("## One generation\n\n")
    assert "Python 2," not in before and re.match("This section is from .* Python 2,", after)


def test_every_section_has_its_function_and_its_place():
    template = (SCRIPTS / "benchmarks/page.md").read_text("utf-8")
    for module, function in re.findall(r"<!-- \w+: (\w+)\.(\w+) -->", template):
        assert f"\ndef {function}(" in (SCRIPTS / f"benchmarks/{module}.py").read_text("utf-8")
    offered = run("results.py", "none").stderr.partition("choose from")[2]
    places = re.findall(r"<!-- (\w+) -->", (ROOT / "docs/results.md").read_text("utf-8"))
    assert set(re.findall(r"\w+", offered)) == set(places) - {"end"}
