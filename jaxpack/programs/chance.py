"""Making the chance in a user's Python follow a seed, even where the rule itself gives none."""

import contextlib
import random
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.random import bit_generator

_default_rng, _seed_python = np.random.default_rng, random.Random.seed
_UNSEEDABLE = re.compile(
    r"\b(SystemRandom|urandom|secrets|uuid4)\b(?=[.(]| import)"
    r"|(?:[sS]eed|Random|RandomState|default_rng)\((?:int\()?(?:\w+\.)*(time|time_ns|getpid)\("
)


def reseed(seed: int) -> None:
    random.seed(seed)
    np.random.seed(seed % 2**32)


def _seeded_generator(seed: Any = None) -> np.random.Generator:
    return _default_rng(np.random.randint(2**31 - 1, size=4) if seed is None else seed)


def _seeded_python(self: random.Random, a: Any = None, version: int = 2) -> None:
    _seed_python(self, random.getrandbits(128) if a is None else a, version)


# These would draw a missing seed from the system. Each stand-in draws it from a global generator.
_STAND_INS = (
    (np.random, "default_rng", _seeded_generator),
    (bit_generator, "randbits", random.getrandbits),  # Every other generator of NumPy asks this.
    (random.Random, "seed", _seeded_python),
    (random, "seed", _seeded_python.__get__(vars(random)["_inst"])),
)


def replace_entropy() -> None:
    """Have every generator that is made without a seed follow `reseed`, from now on."""
    for owner, name, stand_in in _STAND_INS:
        setattr(owner, name, stand_in)


@contextlib.contextmanager
def seeded(seed: int) -> Iterator[None]:
    """Run a rule in the caller's own process, whose generators are afterwards as they were."""
    with contextlib.ExitStack() as undo:
        undo.callback(random.setstate, random.getstate())
        undo.callback(np.random.set_state, np.random.get_state(legacy=False))
        for owner, name, _ in _STAND_INS:
            undo.callback(setattr, owner, name, getattr(owner, name))
        replace_entropy()
        reseed(seed)
        yield


def chance_note(name: str, text: str) -> str:
    """Return a note if the source draws from something that no seed reaches."""
    found = _UNSEEDABLE.search(re.sub(r"#.*", "", text))
    if found is None:
        return ""
    return (
        f"{name} takes its chance from {found[1] or found[2]}, which does not follow seed, so its "
        "counts may differ from run to run. Draw from random or np.random, and give no seed."
    )
