"""Cases for training, for validation and for the final report, from streams that never meet."""

import logging
import zlib
from typing import Any

import numpy as np

from jaxpack.data.batches import AnyBatch, concatenate, generate, in_order, resample
from jaxpack.data.settings import Shard
from jaxpack.data.sources import Data
from jaxpack.data.streams import draw_mixture, raise_or_warn, stream
from jaxpack.errors import require
from jaxpack.instances.multidim.arrivals import in_a_bin
from jaxpack.instances.multidim.conveyors import CONVEYORS
from jaxpack.instances.onedim.batch import Batch
from jaxpack.programs.language import ONLINE_BOXES

_CASES_PER_CONDITION = 4
_CASES_IN_ALL = 48
_FRESH_CASES = 1200
_FRESH_ITEMS = 5_000_000
_KINDS_PER_ITEM = 25  # Scoring this many kinds costs about as much as placing one length.
_LENGTHS_PER_BOX = 25
_MANY_BOXES, _MOST_BOXES = 300, 20_000  # These are for one bin.
_MAX_CELLS = 200_000_000

_TRAINING, _VALIDATION, _FRESH, _SPLIT = range(4)

_log = logging.getLogger("jaxpack")


class Sampler:
    """It draws cases. Files are split once, and training never sees the part that is kept back."""

    def __init__(self, data: Data, seed: int, stage: int = 0) -> None:
        """A later `stage` draws other cases from the same seed, and keeps the same ones back."""
        self._data, self._seed, self._stage = data, seed, stage
        self.problem = data.problem()
        self._pool: AnyBatch | None = None
        self.held_out: AnyBatch | None = None
        self.fingerprint = 0  # This is a checksum of the files' or the list's content.
        # Other instances of files are only patterns, from whose sizes new cases are drawn.
        self._as_given = bool(data.listed()) or data.orders() == ["given"]
        if data.listed():
            self._pool = pool = _read_all(data)
            order = np.concatenate(pool.arrivals(0)).tobytes() if isinstance(pool, Batch) else b""
            self.fingerprint = zlib.crc32(order, pool.fingerprint())
        elif data.kind == "files":
            instances = _read_all(data)
            self.fingerprint = instances.fingerprint()
            rows = self._rng(_SPLIT).permutation(len(instances))
            kept_back = min(int(np.ceil(data.holdout * len(instances))), len(instances) - 1)
            self._pool = instances[rows[kept_back:]]
            self.held_out = instances[rows[:kept_back]] if kept_back else None
        self._conditions = [] if self._pool else data.conditions()
        by_condition = not self._pool and data.kind != "mixture"
        self._sets = len(self._conditions) if by_condition else 1
        cells = (condition.cells() for condition in self._conditions)
        self._columns = self._pool.sizes[0].size if self._pool else max(cells)
        usual = _CASES_PER_CONDITION if by_condition else _CASES_IN_ALL
        if by_condition and self.problem == ONLINE_BOXES:
            usual = -(-min(CONVEYORS[str(one)].cases for one in self._conditions) // self._sets)
        self._count = data.instances or usual
        if self.problem == ONLINE_BOXES:
            _check_boxes(self._pool or self._draw(1, self._rng(_FRESH)))

    def fixed(self) -> AnyBatch:
        """Return the training cases of a run that keeps the same ones throughout."""
        return self._pool if self._as_given and self._pool else self.training(0)

    def training(self, *draw: int) -> AnyBatch:
        return self._cases(self._count, self._rng(_TRAINING, self._stage, *draw))

    def validation(self, cases: int) -> AnyBatch:
        return self._cases(-(-cases // self._sets), self._rng(_VALIDATION, self._stage))

    def fresh(self) -> AnyBatch:
        """Return instances that had no part in choosing the winner: held-out ones, or new ones."""
        if self.held_out is not None:
            return self.held_out
        sample = self._draw(1, self._rng(_FRESH))
        largest = max(sample.items.mean(), sample.sizes.shape[1])
        if self.problem == ONLINE_BOXES:
            largest = sample.items.mean() * _LENGTHS_PER_BOX
        elif self.problem != "lengths":  # Each move scores every kind.
            largest *= max(sample.sizes.shape[1] / _KINDS_PER_ITEM, 1)
        cases = min(_FRESH_CASES, max(8, int(_FRESH_ITEMS / largest)))
        return self._draw(-(-cases // self._sets), self._rng(_FRESH))

    def _rng(self, *purpose: int) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(self._seed, spawn_key=purpose))

    def _cases(self, count: int, rng: np.random.Generator) -> AnyBatch:
        """Return cases to train or validate on."""
        if not (self._as_given and self._pool):
            return self._draw(count, rng)
        return self._pool[np.sort(rng.permutation(len(self._pool))[:count])]

    def _draw(self, count: int, rng: np.random.Generator) -> AnyBatch:
        data, pool, conditions, columns = self._data, self._pool, self._conditions, self._columns
        require(
            count * self._sets * max(columns, 100) <= _MAX_CELLS,
            f"{count * self._sets:,} cases with up to {columns:,} sizes each are too many to hold "
            "at once. Lower data.instances, or the number of validation cases.",
        )
        if pool:
            cases = resample(pool, count, rng)
        elif data.kind == "mixture":
            cases = draw_mixture(data, count, rng)
        else:
            cases = concatenate([generate(condition, count, rng) for condition in conditions])
        return in_order(cases, data.orders(), 0)


def _check_boxes(streams: Any) -> None:
    """Say at the start if bins take so many boxes that training would be slow."""
    boxes = int(in_a_bin(streams).max())
    advice = "A rule measures in box sides, so one from a smaller bin serves a large one too."
    require(
        boxes <= _MOST_BOXES,
        f"A bin has room for {boxes:,} of these boxes, and training takes up to {_MOST_BOXES:,}. "
        f"Check their unit, or lower data.capacity. {advice}",
    )
    if boxes > _MANY_BOXES:
        _log.warning("A bin has room for %s boxes, so training is slow. %s", f"{boxes:,}", advice)


def _read_all(data: Data) -> AnyBatch:
    instances = concatenate([chunk.batch for chunk in stream(data, 0, Shard(), raise_or_warn)])
    rows = np.flatnonzero(instances.volumes if isinstance(instances, Batch) else instances.items)
    require(
        len(rows),
        f"{data.path or 'data'} holds no items to train on. Check data{'.path' * bool(data.path)}.",
    )
    return instances[rows]
