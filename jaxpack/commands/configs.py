"""The typed settings of each command. Hydra checks the types, and these classes the values."""

from dataclasses import dataclass, field
from typing import Any

from hydra.core.hydra_config import HydraConfig

from jaxpack.adversary.settings import StressSettings
from jaxpack.compute import Compute
from jaxpack.core.settings import GP
from jaxpack.data.settings import parse_shard
from jaxpack.data.sources import Data
from jaxpack.errors import check_choice, check_integer, check_seed, check_timeout, require
from jaxpack.evolution.settings import Tuning, check_time_limit
from jaxpack.instances.onedim.bounds import BOUNDS
from jaxpack.programs.catalog import general
from jaxpack.tables.settings import PackSettings


@dataclass
class EngineConfig:
    seed: int = 0
    engine: str = "auto"
    workers: int | None = None
    data: Data = field(default_factory=Data)

    def __post_init__(self) -> None:
        check_seed(self.seed)
        Compute(self.engine, self.workers)


@dataclass
class SearchConfig(EngineConfig):
    fitness: str | None = None  # None for the usual one of such rules.
    size: str = "cpu"  # The preset of that name sets this, and the settings that it stands for.


@dataclass
class TrainConfig(SearchConfig):
    gp: GP = field(default_factory=GP)
    resume: str | None = None
    time_limit: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_time_limit(self.time_limit)


@dataclass
class TuneConfig(SearchConfig):
    heuristic: str | None = None
    tune: Tuning = field(default_factory=Tuning)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.heuristic is None and (problem := self.data.problem()) != "lengths":
            self.heuristic = f"linear-{problem}"
        require(self.heuristic, "tune needs heuristic=NAME_OR_PATH, such as heuristic=general.")


@dataclass
class ScoringConfig(EngineConfig):
    bound: str = "l2"
    excess: str = "totals"  # The ratio of the totals, or the mean of the instances' `ratios`.
    best_of: bool = False  # Whether to report the best of the rules on each instance too.
    timeout: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("bound", self.bound, BOUNDS)
        check_choice("excess", self.excess, ("totals", "ratios"))
        check_timeout(self.timeout)


@dataclass
class ScoreConfig(ScoringConfig):
    heuristic: Any = None  # One, or a list; None for the shipped rule that suits the data.
    optima: str | None = None
    shard: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        parse_shard(self.shard)
        if self.heuristic is None:
            self.heuristic = general(self.data.problem())


@dataclass
class CompareConfig(ScoringConfig):
    heuristics: Any = None
    sweep: str | None = None
    labels: Any = None  # A name for each of the sweep's columns, in their order.


@dataclass
class PackConfig(PackSettings):
    def __post_init__(self) -> None:
        require(self.input, "pack needs a file, as in: jaxpack pack items.csv capacity=6000")
        super().__post_init__()


@dataclass
class CheckConfig:
    population: int | None = None  # None for the paper's on an accelerator, and a few on a CPU.
    seed: int = 0
    workers: int | None = None

    def __post_init__(self) -> None:
        check_seed(self.seed)
        Compute(workers=self.workers)
        if self.population is not None:
            check_integer("population", self.population, 2, 100_000)


CONFIGS = {
    "train": TrainConfig,
    "tune": TuneConfig,
    "score": ScoreConfig,
    "compare": CompareConfig,
    "stress": StressSettings,
    "pack": PackConfig,
    "check": CheckConfig,
}


def named_settings() -> set[str]:
    """Return the names of the settings and presets on the command line."""
    try:
        overrides = HydraConfig.get().overrides.task
    except ValueError:  # A command's `main` was called without Hydra.
        return set()
    return {override.lstrip("+~").split("=")[0].removeprefix("search_") for override in overrides}
