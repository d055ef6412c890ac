"""The two files of docs/openevolve.md, run with that package and no language model."""

import re
import subprocess
import sys

from conftest import ROOT

import jaxpack

PAGE = (ROOT / "docs/openevolve.md").read_text("utf-8")
FILES = dict(re.findall(r'```python title="(.*?)"\n(.*?)```', PAGE, re.S))
# Of the first two answers, one never ends and one raises.
BAD_ANSWERS = """
ANSWERS = [RULE.format(4, "1 / 0"), "def priority(item, bins):\\n    while True: pass"]
guess = Guesser.generate_with_context

async def badly_at_first(self, system_message, messages, **settings):
    return ANSWERS.pop() if ANSWERS else await guess(self, system_message, messages)

Guesser.generate_with_context = badly_at_first

if __name__"""


def test_the_search_beats_best_fit_and_outlives_bad_candidates(tmp_path):
    logged = (
        "    print(result.error, file=open('errors.txt', 'a'), flush=True)\n    if result.error"
    )
    evaluator = FILES["evaluator.py"].replace("timeout=20", "timeout=1")
    (tmp_path / "evaluator.py").write_text(evaluator.replace("    if result.error", logged))
    (tmp_path / "search.py").write_text(FILES["search.py"].replace("\nif __name__", BAD_ANSWERS))
    command = [sys.executable, "search.py"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0 and "Traceback" not in done.stderr, done.stderr
    errors = (tmp_path / "errors.txt").read_text()
    assert "ZeroDivisionError" in errors and "while True" in errors and errors.count("None") == 11

    printed, winner = done.stdout.split(" over the bound\n")
    data = jaxpack.Data(capacity=150, ranges=[[20, 100]], items=[500], instances=20)
    with jaxpack.Evaluator(data, workers=1) as evaluate:
        found, best_fit = evaluate.map([winner, "lambda item, bins: item - bins"])
    assert printed.endswith(f"{found.excess:.2%}") and found.excess < best_fit.excess - 0.005
