"""The measures of fitness: those that have a name, and a user's own. Lower is better.

This module loads without JAX, so a wrong name is refused at once.
"""

import os
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from jaxpack.errors import InputError, require, shorten, unknown
from jaxpack.programs.heuristic import Heuristic
from jaxpack.programs.language import ONLINE_BOXES
from jaxpack.programs.rule_file import read_source

FitnessFunction = Callable[[Any, Any], Any]  # It takes an `Outcome` and the `Cases`.
FitnessLike = str | FitnessFunction | None


class Measure(NamedTuple):
    function: FitnessFunction
    words: str = ""  # A user's own has none.
    first_only: bool = False  # Whether it reads only the first bin of a stream of boxes.
    # If it is a weighted sum of the bins, this gives the weight of each of the `Cases`.
    bin_weights: Callable[[Any], np.ndarray] | None = None

    @property
    def is_own(self) -> bool:
        return not self.words


MEASURES = {
    "paper": Measure(  # This is the paper's equation 7.
        lambda outcome, cases: (outcome.bins / cases.lower_bound).mean(axis=1),
        "mean of bins / ceil(sum / capacity)",
        bin_weights=lambda cases: 1 / cases.lower_bound / len(cases),
    ),
    # Online packing is measured in totals in the literature. A run then weighs as much as it is
    # long, and the many short ones that it takes to balance it add little noise.
    "total": Measure(
        lambda outcome, cases: outcome.bins.sum(axis=1) / cases.lower_bound.sum(),
        "total of bins over that of ceil(sum / capacity)",
        bin_weights=lambda cases: np.full(len(cases), 1 / cases.lower_bound.sum()),
    ),
    "falkenauer": Measure(
        lambda outcome, cases: 1 - (outcome.squared_fill / outcome.bins).mean(axis=1),
        "mean of 1 - Falkenauer's mean squared fill",
    ),
    "worst": Measure(
        lambda outcome, cases: (outcome.bins / cases.lower_bound).max(axis=1),
        "highest of bins / ceil(sum / capacity)",
    ),
}
# In several dimensions, instances are small and many rules tie in bins. So a rule also gains by
# filling some bins well and leaving others nearly empty, which is the way to save one. The bins
# are doubled, so that full ones give 1, and totalled, or instances of one bin would outweigh all.
_BINS_AND_FILLS = Measure(
    lambda outcome, cases: (
        (2 * outcome.bins - outcome.squared_fill).sum(axis=1) / cases.lower_bound.sum()
    ),
    "total of 2 * bins - squared fills, over that of the volume bound",
)
_FIRST_BIN = Measure(
    lambda outcome, cases: 1 - outcome.first_bin_fill.mean(axis=1, dtype=float),
    "mean share of the first bin that stays empty",
    first_only=True,
)


def load_measure(fitness: FitnessLike, problem: str, is_waste: bool) -> Measure:
    """Return the measure that the setting `fitness` names, or the usual one for such rules."""
    if fitness is None and problem == ONLINE_BOXES:
        return _FIRST_BIN
    if fitness is None:
        return (
            _BINS_AND_FILLS if problem != "lengths" else MEASURES["total" if is_waste else "paper"]
        )
    if callable(fitness):
        return Measure(fitness)
    require(
        isinstance(fitness, str),
        f"fitness is {shorten(fitness)}. Give a name, FILE.py:NAME, or a function of "
        "(outcome, cases).",
    )
    if fitness in MEASURES:
        return MEASURES[fitness]
    return Measure(_from_file(fitness))


def name_of(fitness: FitnessLike) -> str | None:
    """Return the setting as a run stores it."""
    if not callable(fitness):
        return fitness
    return f"the function {getattr(fitness, '__name__', type(fitness).__name__)}"


def fitness_in_words(rule: Heuristic) -> str:
    """Describe the measure that chose a rule, without running any file that it names."""
    settings = rule.origin.get("settings")
    name = settings.get("fitness") if isinstance(settings, dict) else None
    if name is None or str(name) in MEASURES:
        return load_measure(name, rule.problem, rule.gaps == "waste").words
    return f"value of {name}"


def check_fitness(setting: str | None) -> None:
    """Refuse a wrong name or a missing file, before a run takes its folder."""
    if setting is not None and setting not in MEASURES:
        _file_and_function(setting)


def _file_and_function(setting: str) -> tuple[str, str]:
    path, _, name = setting.rpartition(":")
    if setting.lower().endswith(".py"):
        raise InputError(f"fitness is {setting}. Name its function too, as in {setting}:fitness.")
    if not path.lower().endswith(".py"):
        raise unknown("fitness", setting, [*MEASURES, "FILE.py:NAME"])
    path = os.path.expanduser(path)
    require(os.path.isfile(path), f"There is no fitness file {path}. Check the path.")
    return path, name


def _from_file(setting: str) -> FitnessFunction:
    path, name = _file_and_function(setting)
    source = read_source(path)
    names = source.run(source.compiled(source.statements()))
    if not callable(function := names.get(name)):
        known = [other for other in names if callable(names[other])]
        require(known, f"{path} has no function. Define {name}(outcome, cases) in it.")
        raise unknown(f"function in {path}:", name, known)

    def blamed(outcome: Any, cases: Any) -> Any:
        with source.blamed(function):
            return function(outcome, cases)

    return blamed


def as_numbers(result: Any, rules: int) -> np.ndarray:
    """Check what a measure gave. NaN becomes infinite, so that it ranks worst."""
    try:
        values = np.asarray(result)
    except (TypeError, ValueError):
        values = np.asarray(None)
    is_numeric = values.dtype.kind in "biuf"
    if not is_numeric or values.shape != (rules,):
        gave = f"the shape {list(values.shape)}" if is_numeric else shorten(result)
        raise InputError(
            f"The fitness gave {gave} for {rules:,} rules. It must give one number for each rule, "
            "as by a mean over axis 1."
        )
    values = values.astype(float)
    return np.where(values < np.inf, values.clip(-1e30, 1e30), np.inf)
