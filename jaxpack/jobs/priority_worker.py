"""FunSearch's way to pack with `priority(item, bins)`, and the process that does it."""

import os
import pickle
import random
import sys
import threading
import time
from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from jaxpack.errors import InputError, shorten


class Case(NamedTuple):
    arrivals: np.ndarray
    capacity: int
    unit: Fraction  # what a size of 1 is in the file's own unit
    seed: int


def count_case(priority: Callable[..., Any], case: Case) -> int:
    """There is a bin for each item, and `priority` sees all that have room, used or not."""
    random.seed(case.seed)
    np.random.seed(case.seed)
    times, over = case.unit.as_integer_ratio()

    def shown(sizes: Any) -> Any:
        """Fits are decided in integers, as floats would lose some that are exact."""
        return sizes if case.unit == 1 else sizes * float(times) / over

    room = np.full(len(case.arrivals), case.capacity, np.int64)
    for item in case.arrivals.tolist():
        fitting = np.flatnonzero(room >= item)
        result = priority(shown(item), shown(room[fitting]))
        room[fitting[_checked(result, len(fitting)).argmax()]] -= item
    return int((room < case.capacity).sum())


def _checked(result: Any, bins: int) -> np.ndarray:
    """Argmax takes None for the first bin, so a missing `return` would pass for first fit."""
    scores = np.asarray(result)
    # One number for all bins is a tie. FunSearch's first, trivial rule returns that.
    if scores.shape not in ((bins,), ()) or scores.dtype.kind not in "biuf":
        what = f"{scores.dtype} in the shape {list(scores.shape)}" if scores.ndim else None
        raise InputError(
            f"priority gave {what or shorten(result)} for {bins:,} bins. "
            "It must return a number for each."
        )
    return scores


def serve() -> None:
    """Read a file's source, and answer each case that follows with its bins or an InputError."""
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # The rule may print or read, which must not touch the two pipes.
    os.dup2(2, 1)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    threading.Thread(target=_end_with, args=(os.getppid(),), daemon=True).start()
    source, priority = pickle.load(requests), None
    while requests.peek(1):
        case = pickle.load(requests)
        answer: int | InputError
        try:
            priority = priority or source.run()["priority"]
            with source.blamed(priority):
                answer = count_case(priority, case)
        except InputError as error:
            answer = error
        sys.stdout.flush()
        pickle.dump(answer, answers)
        answers.flush()


def _end_with(parent: int) -> None:
    """A parent that is killed cannot stop a rule that loops for ever."""
    while os.getppid() == parent:
        time.sleep(1)
    os._exit(1)
