"""The examples in docs/training.md. The last is the recipe, which needs PyTorch."""

import re
import subprocess
import sys
from importlib.util import find_spec

import pytest
from conftest import ROOT

PAGE = (ROOT / "docs/training.md").read_text("utf-8")
*EXAMPLES, RECIPE = re.findall(r"```python\n(.*?)```", PAGE, re.S)

EVERY_ROW_COMES_ONCE = """
found = [s.tolist() for b in loader for s in b["input_ids"].split(b["seq_lengths"].tolist())]
assert sorted(found) == sorted(row.tolist() for row in rows)
assert len(loader) == packing.num_bins
"""


def test_the_examples_run():
    names = {}
    for block in EXAMPLES:
        exec(block, names)
    assert names["packing"].num_bins > 0 and names["pack"]


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
@pytest.mark.skipif(not all(map(find_spec, ["torch", "datasets"])), reason="needs torch, datasets")
def test_the_recipe_gives_every_row_once(tmp_path, environment):
    done = subprocess.run(
        [sys.executable, "-c", RECIPE + EVERY_ROW_COMES_ONCE],
        env=environment | {"HF_HOME": str(tmp_path), "HF_HUB_OFFLINE": "1"},
        capture_output=True,
        timeout=200,
    )
    assert done.returncode == 0, done.stderr.decode()
