"""The recipes in docs/training.md, which need the extra `recipes`."""

import re
import subprocess
import sys
from importlib.util import find_spec

import pytest
from conftest import ROOT

PAGE = (ROOT / "docs/training.md").read_text("utf-8")
BLOCKS = re.findall(r"```python\n(.*?)```", PAGE, re.S)
RECIPES = "".join(block for block in BLOCKS if "import torch" in block)
NEEDED = "accelerate", "datasets", "torch", "torchdata", "transformers"

HELPERS = """
import multiprocessing, pickle
multiprocessing.set_start_method("fork")  # A script given with -c cannot be imported again.
every_row = sorted(row.tolist() for row in rows)

def sequences(batches):
    found = []
    for batch in batches:
        starts = (batch["position_ids"][0] == 0).nonzero()[1:, 0]
        found += [part.tolist() for part in batch["input_ids"][0].tensor_split(starts)]
    return found
"""
CHECKS = {
    "logits and loss equal those of single sequences": """
for batch in itertools.islice(loader, 5):
    ids = [torch.tensor([sequence]) for sequence in sequences([batch])]
    packed, alone = model(**batch), [model(one, labels=one) for one in ids]
    torch.testing.assert_close(packed.logits, torch.cat([one.logits for one in alone], dim=1))
    losses = [(out.loss, one.numel() - 1) for out, one in zip(alone, ids) if one.numel() > 1]
    mean = sum(loss * n for loss, n in losses) / sum(n for _, n in losses)
    torch.testing.assert_close(packed.loss, mean)
batch = collate([pack])
for leak in {"use_cache": True}, {"attention_mask": torch.ones_like(batch["input_ids"])}:
    assert (model(**batch | leak).logits - model(**batch).logits).abs().max() > 1e-3
""",
    "ranks share the rows, with and without Accelerate": """
from accelerate.data_loader import prepare_data_loader
prepared = [prepare_data_loader(loader, num_processes=4, process_index=r) for r in range(4)]
plain = [[collate([pack]) for pack in packing.bins[r::4]] for r in range(4)]
for ranks in [list(one) for one in prepared], plain:
    assert len(set(map(len, ranks))) == 1
    assert sorted(sequences(itertools.chain(*ranks))) == every_row
""",
    "Trainer meets every row once": """
seen = []
model.register_forward_pre_hook(lambda _, __, batch: seen.append(batch), with_kwargs=True)
settings = transformers.TrainingArguments(
    "run", per_device_train_batch_size=1, num_train_epochs=1, use_cpu=True, save_strategy="no"
)
transformers.Trainer(model, settings, collate, train_dataset=packing.bins).train()
assert sorted(sequences(seen)) == every_row and all(b["use_cache"] is False for b in seen)
""",
    "a stream has equal ranks and no repeats, and resumes": """
ranks = [[batch for batch, _ in steps(r, 1)] for r in range(4)]
found = sequences(itertools.chain(*ranks))
assert len(set(map(len, ranks))) == 1 and len(set(map(tuple, found))) == len(found)
assert 0 <= sum(lengths) - sum(map(len, found)) <= 2 * 3 * 512
for workers in 0, 2:
    whole = [(sequences([batch]), pickle.dumps(at)) for batch, at in steps(1, 3, None, workers)]
    for done in range(1, len(whole), 2):
        rest = steps(1, 3, pickle.loads(whole[done - 1][1]), workers)
        assert [sequences([batch]) for batch, _ in rest] == [found for found, _ in whole[done:]]
""",
}


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
@pytest.mark.skipif(not all(map(find_spec, NEEDED)), reason="needs the extra `recipes`")
@pytest.mark.parametrize("check", CHECKS)
def test_the_recipes(check, tmp_path, environment):
    done = subprocess.run(
        [sys.executable, "-c", RECIPES + HELPERS + CHECKS[check]],
        cwd=tmp_path,
        env=environment | {"HF_HOME": str(tmp_path), "HF_HUB_OFFLINE": "1"},
        capture_output=True,
        timeout=200,
    )
    assert done.returncode == 0, done.stderr.decode()
